package access

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"strconv"
	"time"

	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
)

// logoutMemory outlasts every ticket that a logout has ended.
const logoutMemory = 24 * time.Hour

// LogOut ends all of a user's tickets, on every node. Their tokens go on.
func (tx *Tx) LogOut(user string) error {
	if _, err := tx.requireOver(ruleChangeOwn, user); err != nil {
		return err
	}
	if err := tx.endTickets(setOf(user), true); err != nil {
		return err
	}
	tx.done("log out", user)
	return nil
}

// digestOf names a user in files that may outlive them.
func digestOf(user string) string { return string(appendDigest(nil, user)) }

func appendDigest(dst []byte, user string) []byte {
	var room [64]byte
	sum := sha256.Sum256(append(room[:0], user...))
	return hex.AppendEncode(dst, sum[:16])
}

// generation is what a user's tickets must have reached; 0 if none were ended.
func (s *snapshot) generation(user string) int64 {
	logouts := s.logouts.value.Values
	if len(logouts) == 0 {
		return 0
	}
	var room [32]byte
	return parseGeneration(logouts[string(appendDigest(room[:0], user))])
}

// endTickets raises the generation that users' tickets must have. Unless always,
// it writes nothing to a Store that has never had a ticket.
func (tx *Tx) endTickets(users nameSet, always bool) error {
	if !always && tx.files[storename.ProxmoxKey] == nil {
		if keys, err := tx.file(storename.TicketKeys); keys == nil {
			return err
		}
	}
	if tx.logouts.name == "" {
		if err := tx.logouts.open(tx, storename.Logouts, secretfile.Logouts.Parse); err != nil {
			return err
		}
		horizon := tx.m.opts.Now().Add(-logoutMemory).UnixNano()
		maps.DeleteFunc(tx.logouts.value.Values, func(_, generation string) bool { return parseGeneration(generation) < horizon })
	}
	for user := range users {
		// The time, so that it is past any generation that has been forgotten.
		next := max(tx.m.opts.Now().UnixNano(), parseGeneration(tx.logouts.value.Values[digestOf(user)])+1)
		tx.logouts.value.Values[digestOf(user)] = strconv.FormatInt(next, 10)
	}
	return nil
}

func parseGeneration(text string) int64 {
	if text == "" {
		return 0
	}
	generation, _ := strconv.ParseInt(text, 10, 64) // the file's format has checked it
	return generation
}
