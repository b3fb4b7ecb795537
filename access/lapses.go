package access

import (
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

// lapses are the logouts that an edit by hand should have recorded: by user, a
// time in Unix nanoseconds up to which their tickets have ended. They keep a
// ticket from coming back when the edit is undone. A Manager writes nothing
// unasked, so they are in its memory alone.
type lapses map[string]int64

func isActive(user config.User, now time.Time) bool {
	return user.Enabled && (user.Expire == 0 || now.Unix() < user.Expire)
}

// lapsesSince adds to those of last. Where it can, it dates one from when the old
// state was loaded: another node may have seen the new one sooner, and signed since.
func (s *snapshot) lapsesSince(last *snapshot) lapses {
	if last.installation == nil || last.files[storename.TicketKeys] == nil && last.files[storename.ProxmoxKey] == nil {
		return last.lapses
	}
	found := lapses{}
	note := func(user string, at time.Time) {
		if s.logouts.err != nil || last.logouts.err != nil || s.generation(user) <= last.generation(user) {
			found[user] = max(found[user], at.UnixNano(), last.lapses[user]+1)
		}
	}
	if s.installation != last.installation {
		for id, before := range last.users.Users {
			switch after, exists := s.users.Users[id]; {
			case !exists:
				note(id, s.loaded)
			case !isActive(before, s.loaded) && isActive(after, s.loaded):
				note(id, last.loaded)
				if expiry := time.Unix(before.Expire, 0); before.Expire > 0 && !expiry.After(s.loaded) {
					note(id, expiry.Add(-1))
				}
			}
		}
	}
	if s.passwords != last.passwords && s.passwords.err == nil && last.passwords.err == nil {
		for name, hash := range s.passwords.value.hashes {
			if _, existed := last.users.Users[name+"@"+builtinRealm]; existed && hash != last.passwords.value.hashes[name] {
				note(name+"@"+builtinRealm, last.loaded)
			}
		}
	}
	if len(found) == 0 {
		return last.lapses
	}
	all := lapses{}
	maps.Copy(all, last.lapses)
	maps.Copy(all, found)
	return all
}

// A ticket's time is in seconds, so one that follows a lapse says so after its data.
const lapseMark = "\x00"

func (l lapses) stamp(user, data string) string {
	if at, lapsed := l[user]; lapsed {
		return data + lapseMark + strconv.FormatInt(at, 10)
	}
	return data
}

// check takes the stamp off claims.
func (l lapses) check(user string, claims *ticket.Claims) error {
	var stamp string
	claims.Data, stamp, _ = strings.Cut(claims.Data, lapseMark)
	if at, lapsed := l[user]; lapsed && claims.Issued.UnixNano() <= at && parseGeneration(stamp) < at {
		return wrongf("the user has since been disabled, expired, removed or given another password")
	}
	return nil
}
