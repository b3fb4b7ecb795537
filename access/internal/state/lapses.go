package state

import (
	"time"

	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/persist"
)

// Lapses are the logouts that an edit by hand should have recorded. They keep a
// ticket from coming back when the edit is undone. A Manager writes nothing
// unasked, so they are in its memory alone.
type Lapses struct{ times *persist.Index[int64] }

// Of returns the time in Unix nanoseconds up to which a user's tickets have ended, or 0.
func (l Lapses) Of(user string) int64 {
	if l.times != nil {
		if found := persist.Find(l.times, user); found != nil {
			return found.Value.Data
		}
	}
	return 0
}

func (l Lapses) with(user string, at int64) Lapses {
	var times persist.Index[int64]
	if l.times != nil {
		times = *l.times
	}
	item, _ := times.Draft(user)
	item.Value.Data = max(item.Value.Data, at)
	times.Put(item)
	return Lapses{&times}
}

// Generation is what a user's tickets must have reached; 0 if none were ended.
func (s *Snapshot) Generation(user string) int64 {
	if s.Logouts.Value.Len() == 0 {
		return 0
	}
	return Generation(s.Logouts.Value.Get(Digest(user)))
}

// lapsesSince adds to those of last. Where it can, it dates one from when the old
// state was loaded: another node may have seen the new one sooner, and signed since.
func (s *Snapshot) lapsesSince(last *Snapshot) Lapses {
	lapses := last.Lapses
	if last.Users == nil || !last.Keys.exists && !last.Logouts.exists && !last.OnProxmox() {
		return lapses
	}
	note := func(user string, at time.Time) {
		if s.Logouts.Err != nil || last.Logouts.Err != nil || s.Generation(user) <= last.Generation(user) {
			lapses = lapses.with(user, max(at.UnixNano(), last.Lapses.Of(user)+1))
		}
	}
	now := s.loaded.Unix()
	for _, id := range s.usersChangedSince(last) {
		switch before, after := last.Engine.FindUser(id), s.Engine.FindUser(id); {
		case before == nil:
		case after == nil:
			note(id, s.loaded)
		case before.Until() <= now && after.Until() > now:
			if note(id, last.loaded); before.Until() != engine.Disabled {
				note(id, time.Unix(before.Until(), -1))
			}
		}
	}
	for _, name := range s.passwordsChangedSince(last) {
		hash, user := s.Passwords.Value.Get(name), name+"@"+BuiltinRealm
		if hash != "" && hash != last.Passwords.Value.Get(name) && last.Engine.FindUser(user) != nil {
			note(user, last.loaded)
		}
	}
	return lapses
}

func (s *Snapshot) usersChangedSince(last *Snapshot) []string {
	users, known := s.users.changesSince(last.users)
	if known || s.Users == last.Users {
		return users
	}
	users = nil
	for who := range last.Engine.Everyone() {
		if who.Self == who.User {
			users = append(users, who.Self.Name())
		}
	}
	return users
}

func (s *Snapshot) passwordsChangedSince(last *Snapshot) []string {
	if s.Passwords.Err != nil || last.Passwords.Err != nil {
		return nil
	}
	names, known := s.Passwords.changesSince(last.Passwords)
	if known {
		return names
	}
	names = nil
	for name := range s.Passwords.Value.All() {
		names = append(names, name)
	}
	return names
}
