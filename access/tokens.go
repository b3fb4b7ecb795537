package access

import (
	"cmp"
	"strconv"
	"time"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/textfile"
)

// TokenChange holds a token's fields; nil leaves one as it is. A new token is
// separated, and does not expire.
type TokenChange struct {
	// Full gives the token all that its user holds. A separated token holds only
	// what its own entries give and its user also holds.
	Full    *bool
	Expire  *time.Time // the zero time is never
	Comment *string
}

func (c TokenChange) applied(token config.Token) (config.Token, error) {
	set(&token.Full, c.Full)
	setExpiry(&token.Expire, c.Expire)
	set(&token.Comment, c.Comment)
	return token, cmp.Or(checkExpiry(c.Expire), change.CheckText("comment", c.Comment))
}

func (tx *Tx) requireOverToken(token string) error {
	id, err := config.ParseID(token)
	switch {
	case err != nil:
		return fault.Invalid("tokenid", err)
	case id.Token == "":
		return fault.Invalidf("tokenid", `%s is a user; a token is written "user@realm!name"`, textfile.Quote(token))
	}
	return tx.requireOver(authority.ChangeOwn, id.User())
}

func (tx *Tx) existingToken(token string) (config.Token, error) {
	if err := tx.requireOverToken(token); err != nil {
		return config.Token{}, err
	}
	return tx.draft.FindToken(token, false)
}

func storeToken(s *change.Step, action, token string, record config.Token) {
	s.PutToken(token, record)
	s.Did(action, token, "full", strconv.FormatBool(record.Full), "expire", strconv.FormatInt(record.Expire, 10))
}

// withSecret takes a step that gives a token a new secret.
func (tx *Tx) withSecret(token string, build func(*change.Step) error) (secret string, _ error) {
	if err := tx.step(func(s *change.Step) (err error) {
		if err = build(s); err == nil {
			secret, err = s.NewSecret(token, tx.m.opts.ClearTokenSecrets)
		}
		return err
	}); err != nil {
		return "", err
	}
	return secret, nil
}

// AddToken creates the token "user@realm!name". Its secret is returned this once.
func (tx *Tx) AddToken(token string, fields TokenChange) (secret string, err error) {
	return tx.withSecret(token, func(s *change.Step) error {
		record, err := fields.applied(config.Token{})
		if err = cmp.Or(err, tx.requireOverToken(token)); err != nil {
			return err
		}
		if s.Engine.Has(token) {
			return fault.Exists("token", token)
		}
		s.DropEntriesOf(token)
		storeToken(s, "add token", token, record)
		return nil
	})
}

// ChangeToken changes the fields that are given.
func (tx *Tx) ChangeToken(token string, fields TokenChange) error {
	return tx.step(func(s *change.Step) error {
		record, err := tx.existingToken(token)
		if err == nil {
			record, err = fields.applied(record)
		}
		storeToken(s, "change token", token, record)
		return err
	})
}

// RegenerateToken replaces a token's secret, and keeps its entries.
func (tx *Tx) RegenerateToken(token string) (secret string, err error) {
	return tx.withSecret(token, func(s *change.Step) error {
		_, err := tx.existingToken(token)
		s.Did("regenerate token", token)
		return err
	})
}

// DeleteToken revokes a token, and removes its entries.
func (tx *Tx) DeleteToken(token string) error {
	return tx.step(func(s *change.Step) error {
		if _, err := tx.existingToken(token); err != nil {
			return err
		}
		s.Did("delete token", token)
		return s.DropToken(token)
	})
}

// VerifyToken checks the value of an Authorization header,
// "PVEAPIToken=user@realm!name=secret", and returns the token's id. It reads no file.
func (m *Manager) VerifyToken(header string) (token string, err error) {
	s, err := m.files.Current()
	if err != nil {
		return "", err
	}
	return m.logins.VerifyToken(s, header)
}
