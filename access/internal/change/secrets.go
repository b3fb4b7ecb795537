package change

import (
	"cmp"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
)

// open sets *value from the Store when a change first needs it.
func open[T any](s *Step, value **T, name string, stored func(*state.Snapshot) (*T, error)) (err error) {
	if *value == nil {
		if err = s.draft.Need(name); err == nil {
			var found *T
			if found, err = stored(s.draft.Base); err == nil {
				*value = found
			}
		}
	}
	return err
}

func (s *Step) openPasswords() error {
	return open(s, &s.passwords, storename.Passwords, func(base *state.Snapshot) (*secretfile.Table, error) {
		return base.Passwords.Value.Table, base.Passwords.Err
	})
}

func (s *Step) openTokenSecrets() error {
	return open(s, &s.tokenSecrets, storename.TokenSecrets, func(base *state.Snapshot) (*secretfile.Table, error) {
		return base.TokenSecrets.Value, base.TokenSecrets.Err
	})
}

func (s *Step) openFactors() error {
	return open(s, &s.factors, storename.Factors, func(base *state.Snapshot) (*factor.File, error) { return base.Factors.Value, base.Factors.Err })
}

// NewPassword notes that a user gets one, and ends their tickets. hash is stored
// unless it is empty, as it is for a realm that keeps its own.
func (s *Step) NewPassword(user, hash string) error {
	s.delta.Passwords = append(s.delta.Passwords, user)
	if hash != "" {
		if err := s.openPasswords(); err != nil {
			return err
		}
		name, _ := names.SplitUser(user)
		s.passwords = s.passwords.With(name, hash)
	}
	return s.endTickets(user, s.draft.Start.Engine.Has(user))
}

// NewSecret gives a token one, which is stored as it is only with inClear.
func (s *Step) NewSecret(token string, inClear bool) (secret string, _ error) {
	if err := s.openTokenSecrets(); err != nil {
		return "", err
	}
	secret = names.NewUUID()
	stored := secret
	if !inClear {
		stored = secretfile.TokenDigest(secret)
	}
	s.tokenSecrets, s.delta.Secrets = s.tokenSecrets.With(token, stored), append(s.delta.Secrets, token)
	return secret, nil
}

// ForgetSecrets removes the tokens of a user who goes or is new, and all that priv/ holds of them.
func (s *Step) ForgetSecrets(user string) error {
	if err := cmp.Or(s.openPasswords(), s.openTokenSecrets(), s.openFactors()); err != nil {
		return err
	}
	// Only users with factors have login state, and a sync cannot read everyone's.
	if record, _ := s.File().User(user); s.factors.Has(user) || record.Keys != "" {
		if err := s.forgetLoginState(user); err != nil {
			return err
		}
	}
	if name, realm := names.SplitUser(user); realm == state.BuiltinRealm {
		s.passwords = s.passwords.Without(name)
	}
	for token := range s.File().TokensOf(user) {
		s.tokens.put(token, nil)
	}
	for _, token := range s.tokenSecrets.Names(user + "!") {
		if names.Owner(token) == user {
			s.tokenSecrets = s.tokenSecrets.Without(token)
		}
	}
	s.factors = s.factors.Without(user)
	return s.endTickets(user, false)
}

func (s *Step) forgetLoginState(user string) error {
	data, err := s.draft.Stored(state.LoginFile(user))
	s.Store(state.LoginFile(user), data, nil)
	return err
}

// Account returns a user's second factors, with no State.
func (s *Step) Account(user string) (factor.Account, error) {
	realms, err := s.draft.Realms()
	if err = cmp.Or(err, s.openFactors()); err != nil {
		return factor.Account{}, err
	}
	return s.draft.Base.AccountIn(user, s.Users, realms, s.factors)
}

// ChangeFactors stores what change does to a user's second factors.
func (s *Step) ChangeFactors(user string, change func(*factor.Account) error) error {
	s.delta.Factors = append(s.delta.Factors, user)
	return s.withAccount(user, false, change)
}

// Unlock lifts a user's locks, and reports whether there was one. It alone may
// discard damaged state, since that may have held a lock.
func (s *Step) Unlock(user string) (wasLocked bool, _ error) {
	err := s.withAccount(user, true, func(a *factor.Account) error {
		wasLocked = a.Unlock()
		return nil
	})
	return wasLocked, err
}

func (s *Step) withAccount(user string, unlocks bool, change func(*factor.Account) error) error {
	name := state.LoginFile(user)
	stored, err := s.draft.Stored(name)
	if err != nil {
		return err
	}
	a, err := s.Account(user)
	if err != nil {
		return err
	}
	if a.State, err = factor.ParseState(name, stored); err != nil {
		if !unlocks {
			return fault.Unavailable(err)
		}
		a.State = &factor.State{}
	}
	if err := change(&a); err != nil {
		return err
	}
	if err := s.requireNoneLost(user, a.File); err != nil {
		return err
	}
	record, _ := s.File().User(user)
	record.Keys, s.factors = a.Keys, a.File
	s.PutUser(user, record)
	s.Store(name, stored, a.State.Format(a.Now))
	return nil
}

// requireNoneLost keeps a missing tfa.cfg from being made anew while others had
// factors in it, since they would then get in with a password alone.
func (s *Step) requireNoneLost(user string, next *factor.File) error {
	if s.factors.Exists() || !next.Exists() {
		return nil
	}
	for other, record := range s.File().Users("") {
		if other != user && factor.IsMarker(record.Keys) {
			return fault.Errorf(config.ErrUnavailable, "%s is missing or empty, yet %s had a second factor in it; restore the file, or delete that user's factors",
				storename.Factors, other)
		}
	}
	return nil
}
