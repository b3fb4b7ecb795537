package login

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/storename"
)

// withState runs step on a user's stored state, and stores the result whatever step
// says, so that failures count. It touches tfa.cfg, which grows with the number of
// users, only if changesFile.
func (l *Service) withState(ctx context.Context, a attempt, changesFile bool, step func(*factor.Account) error) error {
	name := state.LoginFile(a.user)
	var verdict error
	_, err := l.files.Update(ctx, func(t *follow.Txn) (*state.Edit, error) {
		files, err := t.Read(name)
		if err != nil {
			return nil, err
		}
		account, err := a.s.Account(a.user)
		if err == nil {
			account.State, err = factor.ParseState(name, files[name])
		}
		if err == nil && changesFile {
			if err = t.Need(storename.Factors); err == nil {
				account.File, err = t.Base.Factors.Value, t.Base.Factors.Err
			}
		}
		if err != nil {
			return nil, fault.Unavailable(err)
		}
		file, edit := account.File, &state.Edit{}
		verdict = step(&account)
		if data := account.State.Format(account.Now); !state.SameFile(data, files[name]) {
			edit.Files = config.Files{name: data}
		}
		if changesFile && account.File != file {
			edit.Factors = account.File
		}
		return edit, nil
	})
	if err != nil {
		return err
	}
	return verdict
}

const (
	firstSweep = time.Minute // spares short-lived programs
	sweepEvery = time.Hour
	sweepBatch = 100 // files; logins wait for each batch
)

func (l *Service) sweepNowAndThen(ctx context.Context) {
	for wait := firstSweep; follow.Sleep(ctx, wait); wait = sweepEvery {
		// Many daemons may not write, or even read, these files.
		if err := l.sweep(ctx); err != nil {
			l.log.Debug("cannot remove expired login state", "error", err)
		}
	}
}

func (l *Service) sweep(ctx context.Context) error {
	all, err := l.files.Store.Read(ctx, storename.LoginState)
	if err != nil {
		return err
	}
	for names := range slices.Chunk(slices.Collect(maps.Keys(l.expired(all))), sweepBatch) {
		if _, err := l.files.Update(ctx, func(t *follow.Txn) (*state.Edit, error) {
			files, err := t.Read(names...) // a login may have come between
			return &state.Edit{Files: l.expired(files)}, err
		}); err != nil {
			return err
		}
	}
	return nil
}

// expired returns the removal of those files that no longer say anything. A damaged
// one stays, since it may have held a lock.
func (l *Service) expired(files config.Files) config.Files {
	expired, now := config.Files{}, l.now()
	for name, data := range files {
		if strings.HasPrefix(name, state.SpentFolder) {
			if until, err := strconv.ParseInt(strings.TrimSpace(string(data)), 10, 64); err == nil && until < now.Unix() {
				expired[name] = nil
			}
		} else if parsed, err := factor.ParseState(name, data); err == nil && parsed.Format(now) == nil {
			expired[name] = nil
		}
	}
	return expired
}
