package access

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/secretfile"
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
	return token, cmp.Or(checkExpiry(c.Expire), checkText("comment", c.Comment))
}

func (tx *Tx) requireOverToken(token string) error {
	id, err := parseTokenID(token)
	if err == nil {
		_, err = tx.requireOver(ruleChangeOwn, id.User())
	}
	return err
}

func (tx *Tx) existingToken(token string) (config.Token, error) {
	if err := tx.requireOverToken(token); err != nil {
		return config.Token{}, err
	}
	return find("token", token, tx.users.Tokens)
}

// AddToken creates the token "user@realm!name". Its secret is returned this once.
func (tx *Tx) AddToken(token string, fields TokenChange) (secret string, err error) {
	record, err := fields.applied(config.Token{})
	if err = cmp.Or(err, tx.requireOverToken(token)); err != nil {
		return "", err
	}
	if _, exists := tx.users.Tokens[token]; exists {
		return "", errExists("token", token)
	}
	if err := cmp.Or(tx.requireNoStronger(token, record, true), tx.openTokenSecrets()); err != nil {
		return "", err
	}
	if tx.isNamed(token) {
		dropFromEntries(tx.users, setOf(token).has)
	}
	tx.storeToken("add token", token, record)
	return tx.newSecret(token), nil
}

// ChangeToken changes the fields that are given.
func (tx *Tx) ChangeToken(token string, fields TokenChange) error {
	before, err := tx.existingToken(token)
	if err != nil {
		return err
	}
	after, err := fields.applied(before)
	if err == nil && (after.Full && !before.Full || outlives(after.Expire, before.Expire)) {
		err = tx.requireNoStronger(token, after, false)
	}
	if err == nil {
		tx.storeToken("change token", token, after)
	}
	return err
}

// RegenerateToken replaces a token's secret, and keeps its entries.
func (tx *Tx) RegenerateToken(token string) (secret string, err error) {
	record, err := tx.existingToken(token)
	if err != nil {
		return "", err
	}
	if err := cmp.Or(tx.requireNoStronger(token, record, false), tx.openTokenSecrets()); err != nil {
		return "", err
	}
	tx.done("regenerate token", token)
	return tx.newSecret(token), nil
}

// DeleteToken revokes a token, and removes its entries.
func (tx *Tx) DeleteToken(token string) error {
	if _, err := tx.existingToken(token); err != nil {
		return err
	}
	if err := tx.openTokenSecrets(); err != nil {
		return err
	}
	delete(tx.users.Tokens, token)
	delete(tx.tokenSecrets.value.Values, token)
	dropFromEntries(tx.users, setOf(token).has)
	tx.done("delete token", token)
	return nil
}

func (tx *Tx) storeToken(action, token string, record config.Token) {
	tx.users.Tokens[token] = record
	tx.done(action, token, "full", strconv.FormatBool(record.Full), "expire", strconv.FormatInt(record.Expire, 10))
}

func (tx *Tx) newSecret(token string) string {
	secret := names.NewUUID()
	tx.tokenSecrets.value.Values[token] = secretfile.TokenDigest(secret)
	if tx.m.opts.ClearTokenSecrets {
		tx.tokenSecrets.value.Values[token] = secret
	}
	return secret
}

// VerifyToken checks the value of an Authorization header,
// "PVEAPIToken=user@realm!name=secret", and returns the token's id. It reads no file.
func (m *Manager) VerifyToken(header string) (token string, err error) {
	s, err := m.current()
	if err != nil {
		return "", err
	}
	return m.verifyToken(s, header)
}

func (m *Manager) verifyToken(s *snapshot, header string) (token string, _ error) {
	value, ok := strings.CutPrefix(header, "PVEAPIToken")
	end := strings.LastIndexByte(value, '=')
	if !ok || end < 1 || value[0] != '=' && value[0] != ' ' {
		return "", ErrUnauthenticated
	}
	if s.tokenSecrets.err != nil {
		return "", s.tokenSecrets.err
	}
	token = value[1:end]
	stored := s.tokenSecrets.value.Values[token]
	if !secretfile.TokenMatches(stored, value[end+1:]) || !names.IsToken(token) {
		if stored != "" { // an unknown id may be a secret in the wrong place
			m.opts.Logger.Warn("token refused", "token", token, "cause", "wrong secret")
		}
		return "", ErrUnauthenticated
	}
	if err := s.policy.CheckActive(token); err != nil {
		m.opts.Logger.Warn("token refused", "token", token, "cause", err)
		return "", ErrUnauthenticated
	}
	return token, nil
}
