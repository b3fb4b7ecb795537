package login

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/internal/names"
)

// NewInvitation returns a secret that has its user and its time, and needs no escaping in a URL.
func (l *Service) NewInvitation(s *state.Snapshot, user string) string {
	made := max(l.now().UnixNano(), s.Lapses.Of(user)+1)
	return base64.RawURLEncoding.EncodeToString([]byte(user)) + "." + strconv.FormatInt(made, 36) + "." + rand.Text()
}

// CheckInvitation returns the user that a secret names, whether it is valid or not.
func (l *Service) CheckInvitation(s *state.Snapshot, secret string) (user string, _ error) {
	encoded, rest, _ := strings.Cut(secret, ".")
	decoded, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil || s.Engine.FindUser(string(decoded)) == nil { // it may be some other secret
		return "", fault.Wrongf("the invitation is malformed, or its user does not exist")
	}
	user = string(decoded)
	if err := cmp.Or(s.Passwords.Err, s.Logouts.Err); err != nil {
		return user, err
	}
	name, _ := names.SplitUser(user)
	if until := state.Generation(s.Logouts.Value.Get(state.Invited(user, secret, s.Passwords.Value.Get(name)))); l.now().UnixNano() >= until {
		return user, fault.Wrongf("the invitation is wrong, has been used or has expired")
	}
	digits, _, _ := strings.Cut(rest, ".")
	if made, _ := strconv.ParseInt(digits, 36, 64); made <= s.Lapses.Of(user) { // the digest has covered it
		return user, fault.Wrongf("the user has since been disabled, expired, removed or given another password")
	}
	return user, checkActive(s, user)
}
