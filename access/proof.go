package access

import (
	"context"
	"errors"
	"fmt"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

// credentialIn returns what the actor came through the guard with, if they did.
func (a *Admin) credentialIn(ctx context.Context) (credential.Credential, bool) {
	c, guarded := credential.From(ctx)
	return c, guarded && c.Verifier == a.m && c.Caller == a.actor.ID && c.Caller != config.Anyone
}

// proofs returns the Store's present files. The Manager's own may not yet have another node's logout.
func (tx *Tx) proofs() (*state.Snapshot, error) {
	err := tx.draft.Need(storename.Passwords, storename.TokenSecrets, storename.TicketKeys, storename.Logouts)
	return tx.draft.Base, err
}

// requireCredential refuses a ticket or token that has ended since the guard saw it.
func (tx *Tx) requireCredential(c credential.Credential) error {
	s, err := tx.proofs()
	if err != nil {
		return err
	}
	if c.IsToken {
		_, err = tx.m.logins.VerifyToken(s, c.Secret)
		return err
	}
	signed, err := tx.m.logins.VerifyTicketIn(tx.draft.Ctx, s, c.Secret)
	if err == nil {
		tx.login = &signed.Login
	}
	return err
}

// requirePassword guards passwords and second factors against a stolen ticket.
func (tx *Tx) requirePassword() error {
	switch {
	case tx.actor.IsRoot(), tx.login != nil && tx.m.logins.IsFresh(*tx.login):
		return nil
	case tx.actor.IsToken():
		return authority.ErrTokenCannot
	}
	if _, err := tx.confirmation(); err == nil || errors.Is(err, ErrUnavailable) {
		return err
	}
	return fmt.Errorf("%w of %s", ErrUnconfirmed, tx.actor.ID)
}

func (tx *Tx) confirmation() (state.Signed, error) {
	if tx.actor.confirmation == nil {
		return state.Signed{}, ErrUnconfirmed
	}
	s, err := tx.proofs()
	if err != nil {
		return state.Signed{}, err
	}
	return tx.m.logins.VerifyConfirmation(s, tx.actor.ID, *tx.actor.confirmation)
}

// ownLogins are those by which the actor is at work, if they are the user.
func (tx *Tx) ownLogins(user string) (ids []string) {
	if user != tx.actor.ID {
		return nil
	}
	if tx.login != nil {
		ids = append(ids, tx.login.ID)
	}
	if signed, err := tx.confirmation(); err == nil {
		ids = append(ids, signed.Login.ID)
	}
	return ids
}
