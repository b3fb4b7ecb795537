package login

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
)

const retryKeyEvery = 5 * time.Second

// keyStatus is the last try to store a ticket key.
type keyStatus struct {
	sync.Mutex
	err      error
	replaced *ticket.Keys // what it was to replace
}

// signingKeys returns the keys and the time to sign with. It makes a key if one is due.
func (l *Service) signingKeys(ctx context.Context) (*ticket.Keys, time.Time, error) {
	now, file := l.now().Truncate(time.Second), l.files.Last().Keys
	if file.Err != nil {
		return nil, now, file.Err
	}
	held := file.Value.Keys
	if held.Witness(now); !held.Due(now) {
		return held, now, nil
	}
	rotated, err := l.rotateKeys(ctx, now)
	if err != nil {
		err = fmt.Errorf("cannot store a new ticket key in %s: %w", storename.TicketKeys, err)
	}
	l.keys.Lock()
	l.keys.err, l.keys.replaced = fault.Unavailable(err), held
	l.keys.Unlock()
	switch {
	case err == nil:
		return rotated, now, nil
	case held.CanSign(now):
		l.log.WarnContext(ctx, "cannot replace the ticket key; the old one goes on", "error", err)
		return held, now, nil
	}
	return nil, now, err
}

func (l *Service) rotateKeys(ctx context.Context, now time.Time) (keys *ticket.Keys, _ error) {
	_, err := l.files.Update(ctx, func(t *follow.Txn) (*state.Edit, error) {
		if err := t.Need(storename.TicketKeys); err != nil {
			return nil, err
		}
		table, err := secretfile.TicketKeys.Parse(t.Base.Keys.Bytes())
		if err != nil {
			return nil, fault.Unavailable(err)
		}
		if keys = t.Base.Keys.Value.Keys; !keys.Due(now) { // another node was first
			return nil, nil
		}
		table = keys.Rotate(table, now)
		keys = ticket.NewKeys(table)
		return &state.Edit{Files: config.Files{storename.TicketKeys: table.Format()}}, nil
	})
	return keys, err
}

// WantOfKey is why there is no key to sign with, once a login has failed to make one.
func (l *Service) WantOfKey(s *state.Snapshot) error {
	l.keys.Lock()
	defer l.keys.Unlock()
	if l.keys.err == nil || l.keys.replaced != s.Keys.Value.Keys || s.Keys.Value.CanSign(l.now()) {
		return nil
	}
	return l.keys.err
}

// retryKey lets Health recover by itself: a daemon that it has taken out of
// service gets no login that would try again.
func (l *Service) retryKey(life context.Context) {
	for follow.Sleep(life, retryKeyEvery) {
		if l.WantOfKey(l.files.Last()) != nil {
			ctx, cancel := context.WithTimeout(life, follow.ReadTimeout)
			_, _, _ = l.signingKeys(ctx) // Health has the outcome
			cancel()
		}
	}
}
