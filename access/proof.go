package access

import (
	"errors"
	"maps"
	"slices"

	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/internal/storename"
)

// proofFiles decide, with the policy, whether a ticket or a token is valid.
var proofFiles = []string{storename.Passwords, storename.TokenSecrets, storename.TicketKeys, storename.Logouts}

// stored returns the files as this transaction found them. The Manager's own may
// not yet have another node's logout.
func (tx *Tx) stored() (*snapshot, error) {
	secrets, err := tx.read(proofFiles...)
	if err != nil {
		return nil, err
	}
	last := tx.m.snapshot.Load()
	files, unread := maps.Clone(last.files), maps.Clone(last.unread)
	for _, name := range slices.Concat(publicFiles, proofFiles) {
		delete(files, name)
		delete(unread, name)
	}
	maps.Copy(files, tx.files)
	maps.Copy(files, secrets)
	return tx.m.load(last, files, unread), nil
}

// requireCredential refuses an actor who came through the guard with a ticket or
// token that has ended since.
func (tx *Tx) requireCredential() error {
	c, guarded := credential.From(tx.ctx)
	if !guarded || c.Verifier != tx.m || c.Caller != tx.id {
		return nil
	}
	s, err := tx.stored()
	if err != nil {
		return err
	}
	if c.IsToken {
		_, err = tx.m.verifyToken(s, c.Secret)
		return err
	}
	return tx.m.refuseTicket(tx.ctx, s.check(c.Secret, tx.m.opts.Now(), ticket.Lifetime, func(s *snapshot, p ticket.Parsed) error {
		_, err := tx.m.checkSession(s, p)
		return err
	}))
}

// requirePassword guards passwords and second factors against a stolen ticket.
func (tx *Tx) requirePassword() error {
	switch {
	case tx.isRoot():
		return nil
	case tx.isToken():
		return errTokenCannot
	case tx.confirmation != nil:
		s, err := tx.stored()
		if err != nil {
			return err
		}
		err = s.check(*tx.confirmation, tx.m.opts.Now(), confirmationLifetime, func(s *snapshot, p ticket.Parsed) error {
			_, err := s.verifyOwn(p, ticket.Confirmation, tx.id)
			return err
		})
		if err == nil || errors.Is(err, ErrUnavailable) {
			return err
		}
	}
	return deniedf("this change needs the current password of %s", tx.id)
}
