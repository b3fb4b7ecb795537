package login

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/login/throttle"
	"github.com/realmgate/realmgate/access/internal/passhash"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

// MaxPasswordBytes bounds the work of a hash.
const MaxPasswordBytes = 1024

// Credentials is access.Credentials.
type Credentials struct {
	User, Password string
	Answer         tfa.Answer
	ClientAddr     string
}

// Login checks a password, and then asks for a second factor if the user needs one.
func (l *Service) Login(ctx context.Context, c Credentials) (*Session, error) {
	s, user, err := l.authenticate(ctx, c)
	if err != nil {
		return nil, err
	}
	return l.admit(ctx, attempt{s, user, c.ClientAddr, false}, c.Answer)
}

// authenticate returns the user's id, and the files that their password was
// right under.
func (l *Service) authenticate(ctx context.Context, c Credentials) (s *state.Snapshot, user string, err error) {
	if s, err = l.Current(); err != nil {
		return nil, "", l.Refuse(ctx, c.User, c.ClientAddr, err)
	}
	user, c.ClientAddr = l.resolve(s, c.User), withoutPort(c.ClientAddr)
	key := user
	if ignoresCase(s, user) {
		key = names.FoldUser(user)
	}
	if turnErr := l.throttle.Try(ctx, key, c.ClientAddr, func() throttle.Outcome {
		if s, err = l.Current(); err == nil { // the wait may have been long
			err = l.checkPassword(ctx, s, user, c)
		}
		switch {
		case err == nil:
			return throttle.Passed
		case errors.Is(err, realm.ErrCredentials), ctx.Err() != nil: // hanging up does not spare a guess
			return throttle.Failed
		}
		return throttle.Undecided
	}); errors.Is(turnErr, throttle.ErrBusy) {
		err = fault.ErrThrottled
	} else if turnErr != nil {
		err = turnErr
	}
	return s, user, l.Refuse(ctx, user, c.ClientAddr, err)
}

func ignoresCase(s *state.Snapshot, user string) bool {
	return !state.Home(s.Realms.Value, user).Flag("case-sensitive", true)
}

// resolve returns the id that a typed name stands for, whether it exists or not.
func (l *Service) resolve(s *state.Snapshot, typed string) string {
	realms, user := s.Realms.Value, typed
	if suffix := names.RealmOf(typed); suffix == typed || realms.Find(suffix) == nil {
		fallback := state.BuiltinRealm
		if l.backends.Has("pam") {
			fallback = "pam"
		}
		user += "@" + cmp.Or(realms.Default(), fallback)
	}
	if s.Engine.FindUser(user) == nil && ignoresCase(s, user) {
		if spellings := s.Spellings(user); len(spellings) == 1 {
			return spellings[0]
		}
	}
	return user
}

func (l *Service) checkPassword(ctx context.Context, s *state.Snapshot, user string, c Credentials) error {
	if c.Password == "" || len(c.Password) > MaxPasswordBytes || strings.ContainsRune(c.Password, 0) {
		return fault.Wrongf("the password is empty, too long or holds a NUL")
	}
	name, _ := names.SplitUser(user)
	home, inactive := state.Home(s.Realms.Value, user), checkActive(s, user)
	if home.Type == state.BuiltinRealm {
		return l.checkBuiltin(ctx, s, name, c.Password, inactive)
	}
	// First, so that a type that is not plugged in tells nothing of who exists.
	backend, err := l.backends.Open(home, nil)
	if err = cmp.Or(err, inactive); err != nil {
		return err
	}
	if ignoresCase(s, user) && len(s.Spellings(user)) > 1 {
		return fault.Wrongf("several users here are this one account of the directory")
	}
	return backends.Verdict(backend.Authenticate(ctx, realm.Credentials{Name: name, Password: c.Password, ClientAddr: c.ClientAddr}))
}

// checkActive is for logins and tickets, which only a user can have.
func checkActive(s *state.Snapshot, user string) error {
	if names.IsToken(user) || user == names.Anyone {
		return fault.Wrongf("a token cannot log in, nor can the anonymous caller")
	}
	if err := s.Policy().CheckActive(user); err != nil {
		return fault.Wrongf("%v", err)
	}
	return nil
}

// checkBuiltin does the same work for every failure.
func (l *Service) checkBuiltin(ctx context.Context, s *state.Snapshot, name, password string, inactive error) error {
	if s.Passwords.Err != nil {
		return s.Passwords.Err
	}
	select {
	case l.Hashing <- struct{}{}:
		defer func() { <-l.Hashing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	hash := s.Passwords.Value.Get(name)
	right, err := passhash.Verify(password, hash)
	if right && inactive == nil {
		return nil
	}
	for _, decoy := range s.Passwords.Value.Costs().Decoys(hash) {
		_, _ = passhash.Verify(password, decoy) // only its time counts
	}
	switch {
	case inactive != nil:
		return inactive
	case hash == "":
		return fault.Wrongf("the user has no password")
	case err != nil:
		return fault.Wrongf("%v", err)
	}
	return fault.Wrongf("wrong password")
}
