package change

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
)

const (
	// logoutMemory outlasts every ticket that a logout has ended, if the clock is right.
	logoutMemory = 24 * time.Hour
	// mostPruned old logouts go in one transaction, which other writers wait for.
	mostPruned = 1000
	// mostEnded logins of one user are recorded. Past that, all of theirs are ended.
	mostEnded = 100
)

// lastGeneration is the latest time that a ticket can state.
var lastGeneration = time.Unix(math.MaxUint32, 0)

// openLogouts prunes them, and returns the least generation that ends every ticket.
//
// A generation is a time, but never before the newest key. So one that is before
// the oldest key has outlived its tickets, whatever the clock has done.
func (s *Step) openLogouts() (least int64, _ error) {
	if err := s.draft.Need(storename.TicketKeys, storename.Logouts); err != nil {
		return 0, err
	}
	base := s.draft.Base
	latest := base.Settings.Now()
	horizon := latest.Add(-logoutMemory)
	if base.Keys.Err == nil {
		for made := range base.Keys.Value.Made() {
			if made.After(latest) && made.Before(lastGeneration) {
				latest = made
			}
			if made.Before(horizon) {
				horizon = made
			}
		}
	}
	if s.logouts == nil && base.Logouts.Err == nil {
		s.logouts = base.Logouts.Value.Table
		if base.Keys.Err == nil && !base.OnProxmox() { // the age of a host's keys is not known
			s.logouts = s.logouts.Without(base.Logouts.Value.Before(horizon.UnixNano(), mostPruned)...)
		}
	}
	return latest.UnixNano(), base.Logouts.Err
}

// LogOut ends a user's invitation and their tickets, but for those of some logins.
func (s *Step) LogOut(user string, spared ...string) error {
	err := s.endTickets(user, true)
	for _, login := range spared {
		if digest := state.Digest(user); err == nil {
			s.logouts = s.logouts.With(state.Spared(digest, login), s.logouts.Get(digest))
		}
	}
	return err
}

// endTickets raises the generation that a user's tickets must have. Unless always,
// it writes nothing to a Store that has never had a ticket or an invitation.
func (s *Step) endTickets(user string, always bool) error {
	if err := s.draft.Need(storename.TicketKeys, storename.Logouts); err != nil {
		return err
	}
	digest, base := state.Digest(user), s.draft.Base
	if !always && !base.OnProxmox() && !base.Keys.Exists() && !s.isInvited(digest) {
		return nil
	}
	least, err := s.openLogouts()
	if err != nil {
		return err
	}
	next := max(least, state.Generation(s.logouts.Get(digest))+1)
	s.logouts = s.logouts.Without(s.logouts.Names(digest+":")...).With(digest, strconv.FormatInt(next, 10))
	s.ended.put(user, true)
	return nil
}

func (s *Step) isInvited(digest string) bool {
	logouts := s.logouts
	if logouts == nil {
		logouts = s.draft.Base.Logouts.Value.Table
	}
	return logouts != nil && len(logouts.Names(digest+":")) > 0
}

// EndLogin ends the tickets of one of a user's logins.
func (s *Step) EndLogin(user, login string) error {
	now, err := s.openLogouts()
	if err != nil {
		return err
	}
	digest := state.Digest(user)
	if len(s.logouts.Names(digest+":")) >= mostEnded {
		return s.LogOut(user)
	}
	s.logouts = s.logouts.With(state.Ended(digest, login), strconv.FormatInt(now, 10))
	return nil
}

// Invite lets whoever has a secret choose the password of a user of the built-in
// realm, until a time. It replaces an earlier invitation.
func (s *Step) Invite(user, secret string, until time.Time) error {
	if _, err := s.openLogouts(); err != nil {
		return err
	}
	name, err := s.invitation(user, secret)
	if err == nil {
		kind := name[:strings.LastIndexByte(name, ':')]
		s.logouts = s.logouts.Without(s.logouts.Names(kind)...).With(name, strconv.FormatInt(until.UnixNano(), 10))
		s.delta.Passwords = append(s.delta.Passwords, user)
	}
	return err
}

func (s *Step) invitation(user, secret string) (string, error) {
	if err := s.openPasswords(); err != nil {
		return "", err
	}
	name, _ := names.SplitUser(user)
	return state.Invited(user, secret, s.passwords.Get(name)), nil
}

// endLapsedTickets ends the tickets of those whom a step shuts out or lets back in.
// An expiry passes with no write, so it is lifting one that has to end them.
func (s *Step) endLapsedTickets(d *Delta) error {
	for _, c := range d.Users {
		if c.Before == nil || c.After == nil || s.ended[c.ID] {
			continue
		}
		now := s.draft.Base.Settings.Now().Unix()
		isActive := func(user *config.User) bool { return user.Enabled && (user.Expire == 0 || now < user.Expire) }
		if isActive(c.Before) != isActive(c.After) || c.Before.Enabled && !c.After.Enabled {
			if err := s.endTickets(c.ID, false); err != nil {
				return err
			}
		}
	}
	return nil
}
