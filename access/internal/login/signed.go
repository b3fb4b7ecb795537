package login

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/internal/names"
)

// The data of a signed value is its login, then what its purpose needs, then any
// lapse. A ticket's time is in seconds, so one that follows a lapse has to say so.
// Values of the first release have no login.
const (
	byPassword, byRedirect = "p", "r"
	idLength, loginLength  = 24, 1 + idLength + 8
	lapseMark              = "\x00"
)

func newLogin(now time.Time, redirect bool) state.Login {
	var id [idLength / 2]byte
	rand.Read(id[:])
	return state.Login{ID: hex.EncodeToString(id[:]), Began: now, Redirect: redirect}
}

// readSigned takes the login and the lapse off the data.
func readSigned(user string, claims ticket.Claims) state.Signed {
	v := state.Signed{User: strings.Clone(user), Digest: state.Digest(user)}
	data, stamp, _ := strings.Cut(claims.Data, lapseMark)
	if v.Lapse = state.Generation(stamp); len(data) >= loginLength && (data[:1] == byPassword || data[:1] == byRedirect) {
		began, _ := strconv.ParseInt(data[1+idLength:loginLength], 16, 64) // it is signed
		v.Login, data = state.Login{ID: data[1 : 1+idLength], Began: time.Unix(began, 0), Redirect: data[:1] == byRedirect}, data[loginLength:]
	} else {
		v.Login = state.Login{ID: state.Digest(fmt.Sprint(user, claims.Issued.Unix()))[:idLength], Began: claims.Issued}
	}
	v.Claims = ticket.Claims{Issued: claims.Issued, Generation: claims.Generation, Data: data}
	v.EndedName = state.Ended(v.Digest, v.Login.ID)
	return v
}

// binding ties a value to the user's password, so that it ends with it, even
// when the file is edited by hand.
func binding(s *state.Snapshot, purpose ticket.Purpose, user string) (ticket.Binding, error) {
	b := ticket.Binding{Purpose: purpose, Subject: user}
	if name, realm := names.SplitUser(user); realm == state.BuiltinRealm && purpose != ticket.CSRF {
		if s.Passwords.Err != nil {
			return b, s.Passwords.Err
		}
		b.Secret = s.Passwords.Value.Get(name)
	}
	return b, s.Logouts.Err
}

// sign takes the user's state from s, the files that they proved themselves
// under, so that whatever has ended their tickets since ends this one too.
func sign(s *state.Snapshot, keys *ticket.Keys, purpose ticket.Purpose, user string, login state.Login, claims ticket.Claims) (string, error) {
	b, err := binding(s, purpose, user)
	if err != nil {
		return "", err
	}
	kind := byPassword
	if login.Redirect {
		kind = byRedirect
	}
	claims.Generation, claims.Data = s.Generation(user), fmt.Sprintf("%s%s%08x%s", kind, login.ID, uint32(login.Began.Unix()), claims.Data)
	if at := s.Lapses.Of(user); at != 0 {
		claims.Data += lapseMark + strconv.FormatInt(at, 10)
	}
	return keys.Sign(claims, b), nil
}

// verifySignature checks a value that sign made for user, but not whether it has ended.
func verifySignature(s *state.Snapshot, p ticket.Parsed, purpose ticket.Purpose, user string) (state.Signed, error) {
	b, err := binding(s, purpose, user)
	if err = cmp.Or(s.Keys.Err, err); err != nil {
		return state.Signed{}, err
	}
	claims, err := s.Keys.Value.Verify(p, b)
	if err != nil {
		return state.Signed{}, err
	}
	v := readSigned(user, claims)
	v.Hash = b.Secret
	return v, nil
}

// verifyOwn is verifySignature for a value that has not ended, of an active user.
func verifyOwn(s *state.Snapshot, p ticket.Parsed, purpose ticket.Purpose, user string) (state.Signed, error) {
	v, err := verifySignature(s, p, purpose, user)
	if err == nil {
		err = cmp.Or(checkNotEnded(s, &v), checkActive(s, user))
	}
	return v, err
}

func checkNotEnded(s *state.Snapshot, v *state.Signed) error {
	if s.Logouts.Err != nil {
		return s.Logouts.Err
	}
	if logouts := s.Logouts.Value; logouts.Len() > 0 {
		least := logouts.Get(v.Digest)
		if v.Generation < state.Generation(least) && logouts.Get(state.Spared(v.Digest, v.Login.ID)) != least || logouts.Get(v.EndedName) != "" {
			return fault.Wrongf("the user has been logged out")
		}
	}
	if at := s.Lapses.Of(v.User); at != 0 && v.Issued.UnixNano() <= at && v.Lapse < at {
		return fault.Wrongf("the user has since been disabled, expired, removed or given another password")
	}
	return nil
}
