package login

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"strings"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/internal/names"
)

// NewInvitation returns a secret that names its user, and needs no escaping in a URL.
func NewInvitation(user string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(user)) + "." + rand.Text()
}

// CheckInvitation returns the user that a secret names, whether it is valid or not.
func (l *Service) CheckInvitation(s *state.Snapshot, secret string) (user string, _ error) {
	encoded, _, _ := strings.Cut(secret, ".")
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
	return user, checkActive(s, user)
}
