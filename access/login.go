package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/realmgate/realmgate/access/internal/login/throttle"
	"github.com/realmgate/realmgate/access/internal/passhash"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

// Credentials is what a user logs in with. Printing it shows only User.
type Credentials struct {
	// User is "joe@pve". A name that ends in no known realm is in the one
	// marked as the default; else in pam if that is plugged in, and else in pve.
	User     string
	Password string `json:"-"`
	// Answer, if set, is the second factor, which spares the user a Challenge.
	Answer tfa.Answer `json:"-"`
	// ClientAddr is the client's IP address; a port, as in Request.RemoteAddr, is
	// dropped. Failures are slowed per user and client, so without it a stranger's
	// guesses slow the user down too.
	ClientAddr string
}

func (c Credentials) String() string { return c.User }

// GoString is String.
func (c Credentials) GoString() string { return c.User }

// Login checks a password with the user's realm. If the user must also give a
// second factor, the error is a [*Challenge]. Otherwise it is
// [ErrUnauthenticated], [ErrThrottled], [ErrUnavailable] or that of ctx.
func (m *Manager) Login(ctx context.Context, c Credentials) (*Session, error) {
	s, user, err := m.authenticate(ctx, c)
	if err != nil {
		return nil, err
	}
	return m.admit(ctx, s, user, c.Answer, c.ClientAddr)
}

// authenticate returns the user's id, and the files that their password was
// right under.
func (m *Manager) authenticate(ctx context.Context, c Credentials) (s *snapshot, user string, err error) {
	if s, err = m.forLogin(); err != nil {
		return nil, "", m.refuse(ctx, c.User, c.ClientAddr, err)
	}
	user, c.ClientAddr = m.resolve(s, c.User), withoutPort(c.ClientAddr)
	if turnErr := m.throttle.Try(ctx, s.nameKey(user), c.ClientAddr, func() throttle.Outcome {
		if s, err = m.forLogin(); err == nil { // the wait may have been long
			err = m.checkPassword(ctx, s, user, c)
		}
		switch {
		case err == nil:
			return throttle.Passed
		case errors.Is(err, realm.ErrCredentials), ctx.Err() != nil: // hanging up does not spare a guess
			return throttle.Failed
		}
		return throttle.Undecided
	}); errors.Is(turnErr, throttle.ErrBusy) {
		err = ErrThrottled
	} else if turnErr != nil {
		err = turnErr
	}
	return s, user, m.refuse(ctx, user, c.ClientAddr, err)
}

// withoutPort keeps each connection from counting as a new client.
func withoutPort(client string) string {
	if withPort, err := netip.ParseAddrPort(client); err == nil {
		return withPort.Addr().String()
	}
	return client
}

// forLogin returns the files in force, if the realms among them can be read.
func (m *Manager) forLogin() (*snapshot, error) {
	s, err := m.current()
	if err != nil {
		return nil, err
	}
	return s, s.realms.err
}

// resolve returns the id that a typed name stands for, whether it exists or not.
func (m *Manager) resolve(s *snapshot, typed string) string {
	realms, user := s.realms.value, typed
	if suffix := names.RealmOf(typed); suffix == typed || realms.Find(suffix) == nil {
		user += "@" + cmp.Or(realms.Default(), m.fallbackRealm())
	}
	if _, exists := s.users.Users[user]; exists || s.home(user).Flag("case-sensitive", true) {
		return user
	}
	if spellings := s.spellings()[names.FoldUser(user)]; len(spellings) == 1 {
		return spellings[0]
	}
	return user
}

// nameKey is the same for the ids that their realm takes for one user.
func (s *snapshot) nameKey(user string) string {
	if s.home(user).Flag("case-sensitive", true) {
		return user
	}
	return names.FoldUser(user)
}

// fallbackRealm is that of a name that has none, if no realm is the default.
func (m *Manager) fallbackRealm() string {
	if m.types["pam"].Open != nil {
		return "pam"
	}
	return builtinRealm
}

// home returns a user's realm; it has no Type if there is none.
func (s *snapshot) home(user string) config.Realm { return homeOf(s.realms.value, user) }

func homeOf(realms *config.Realms, user string) config.Realm {
	id := names.RealmOf(user)
	if found := realms.Find(id); found != nil {
		return *found
	}
	return config.Realm{ID: id}
}

func wrongf(format string, args ...any) error { return errorf(realm.ErrCredentials, format, args...) }

func (m *Manager) checkPassword(ctx context.Context, s *snapshot, user string, c Credentials) error {
	if c.Password == "" || len(c.Password) > maxPasswordBytes || strings.ContainsRune(c.Password, 0) {
		return wrongf("the password is empty, too long or holds a NUL")
	}
	name, _ := names.SplitUser(user)
	home, inactive := s.home(user), s.checkActive(user)
	if home.Type == builtinRealm {
		return m.checkBuiltin(ctx, s, name, c.Password, inactive)
	}
	// First, so that a type that is not plugged in tells nothing of who exists.
	backend, err := m.openRealm(home, nil)
	if err != nil {
		return err
	}
	if inactive != nil {
		return inactive
	}
	if !home.Flag("case-sensitive", true) && len(s.spellings()[names.FoldUser(user)]) > 1 {
		return wrongf("several users here are this one account of the directory")
	}
	return fromRealm(backend.Authenticate(ctx, realm.Credentials{Name: name, Password: c.Password, ClientAddr: c.ClientAddr}))
}

// fromRealm takes all but a verdict for an outage.
func fromRealm(err error) error {
	if errors.Is(err, realm.ErrCredentials) {
		return err
	}
	return unavailable(err)
}

// checkActive is for logins and tickets, which a token cannot have.
func (s *snapshot) checkActive(user string) error {
	if names.IsToken(user) {
		return wrongf("a token cannot log in")
	}
	if err := s.policy.CheckActive(user); err != nil {
		return wrongf("%v", err)
	}
	return nil
}

// checkBuiltin does the same work for every failure.
func (m *Manager) checkBuiltin(ctx context.Context, s *snapshot, name, password string, inactive error) error {
	if s.passwords.err != nil {
		return s.passwords.err
	}
	return m.withProcessor(ctx, func() error {
		hash := s.passwords.value.hashes[name]
		right, err := passhash.Verify(password, hash)
		if right && inactive == nil {
			return nil
		}
		for _, decoy := range s.passwords.value.decoys().Besides(hash) {
			_, _ = passhash.Verify(password, decoy) // only its time counts
		}
		switch {
		case inactive != nil:
			return inactive
		case hash == "":
			return wrongf("the user has no password")
		case err != nil:
			return wrongf("%v", err)
		}
		return wrongf("wrong password")
	})
}

// refuse logs why a login failed, and returns what the client may know of it.
func (m *Manager) refuse(ctx context.Context, user, client string, cause error) error {
	if cause == nil {
		return nil
	}
	const longestName = 128
	m.opts.Logger.WarnContext(ctx, "login refused", "user", user[:min(len(user), longestName)], "client", withoutPort(client), "cause", cause)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(cause, tfa.ErrLocked): // only for someone who knows the password
		return fmt.Errorf("%w: %w", ErrUnauthenticated, cause)
	case errors.Is(cause, ErrUnavailable), errors.Is(cause, ErrThrottled):
		return cause
	}
	return ErrUnauthenticated
}
