package access

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"math"
	"strconv"
	"time"

	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
)

// logoutMemory outlasts every ticket that a logout has ended, if the clock is right.
const logoutMemory = 24 * time.Hour

// lastGeneration is the latest time that a ticket can state.
var lastGeneration = time.Unix(math.MaxUint32, 0)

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

// endLapsedTickets ends the tickets of those whom this transaction has shut out or
// let back in, in whatever way. An expiry passes with no write, so it is lifting
// one that has to end them.
func (tx *Tx) endLapsedTickets() error {
	if len(tx.log) == 0 {
		return nil
	}
	lapsed, now := nameSet{}, tx.m.opts.Now()
	for id, before := range tx.start.users.Users {
		if after, exists := tx.users.Users[id]; exists && isActive(before, now) != isActive(after, now) {
			lapsed[id] = true
		}
	}
	if len(lapsed) == 0 {
		return nil
	}
	return tx.endTickets(lapsed, false)
}

// endTickets raises the generation that users' tickets must have. Unless always,
// it writes nothing to a Store that has never had a ticket.
//
// A generation is a time, but never before the newest key. So one that is before
// the oldest key has outlived its tickets, whatever the clock has done.
func (tx *Tx) endTickets(users nameSet, always bool) error {
	keyFile, err := tx.file(storename.TicketKeys)
	onProxmox := tx.files[storename.ProxmoxKey] != nil
	if err != nil || !always && !onProxmox && keyFile == nil {
		return err
	}
	now := tx.m.opts.Now()
	least, horizon := now, now.Add(-logoutMemory)
	keys, keysErr := parseTicketKeys(keyFile)
	if keysErr == nil {
		for made := range keys.Made() {
			if made.After(least) && made.Before(lastGeneration) {
				least = made
			}
			if made.Before(horizon) {
				horizon = made
			}
		}
	}
	if tx.logouts.name == "" {
		if err := tx.logouts.open(tx, storename.Logouts, secretfile.Logouts.Parse); err != nil {
			return err
		}
		if keysErr == nil && !onProxmox { // the age of a host's keys is not known
			maps.DeleteFunc(tx.logouts.value.Values, func(_, generation string) bool {
				return time.Unix(0, parseGeneration(generation)).Before(horizon)
			})
		}
	}
	for user := range users {
		next := max(least.UnixNano(), parseGeneration(tx.logouts.value.Values[digestOf(user)])+1)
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
