package access

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/storename"
)

// spentFolder has a file for each redirect that has been used, until it expires.
const spentFolder = storename.LoginState + "spent/"

// stateFile holds a user's failure counts, spent codes and open challenges.
func stateFile(user string) string { return storename.LoginState + digestOf(user) + ".json" }

// withLoginState runs step on a user's stored state, and stores the result
// whatever step says, so that failures count. It touches tfa.cfg, which grows
// with the number of users, only if changesFile.
func (m *Manager) withLoginState(ctx context.Context, s *snapshot, user string, changesFile bool, step func(*factor.Account) error) error {
	name := stateFile(user)
	names := []string{name}
	if changesFile {
		names = append(names, storename.Factors)
	}
	var verdict error
	err := m.update(ctx, func(read config.ReadFunc) (config.Files, error) {
		files, err := read(names...)
		if err != nil {
			return nil, err
		}
		a, err := m.account(s, user)
		if err == nil {
			a.State, err = factor.ParseState(name, files[name])
		}
		if err == nil && changesFile && !sameFile(files[storename.Factors], s.files[storename.Factors]) {
			a.File, err = factor.ParseFile(files[storename.Factors])
		}
		if err != nil {
			return nil, unavailable(err)
		}
		file, changed := a.File, config.Files{}
		verdict = step(&a)
		if state := a.State.Format(a.Now); !sameFile(state, files[name]) {
			changed[name] = state
		}
		if a.File != file {
			changed[storename.Factors] = a.File.Format()
		}
		return changed, nil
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

func (m *Manager) sweepNowAndThen() {
	for wait := firstSweep; ; wait = sweepEvery {
		select {
		case <-time.After(wait):
		case <-m.life.Done():
			return
		}
		// Many daemons may not write, or even read, these files.
		if err := m.sweep(m.life); err != nil {
			m.opts.Logger.Debug("cannot remove expired login state", "error", err)
		}
	}
}

func (m *Manager) sweep(ctx context.Context) error {
	all, err := m.store.Read(ctx, storename.LoginState)
	if err != nil {
		return err
	}
	for names := range slices.Chunk(slices.Collect(maps.Keys(m.expiredState(all))), sweepBatch) {
		if err := m.update(ctx, func(read config.ReadFunc) (config.Files, error) {
			files, err := read(names...) // a login may have come between
			return m.expiredState(files), err
		}); err != nil {
			return err
		}
	}
	return nil
}

// expiredState returns the removal of those files that no longer say anything.
// A damaged one stays, since it may have held a lock.
func (m *Manager) expiredState(files config.Files) config.Files {
	expired, now := config.Files{}, m.opts.Now()
	for name, data := range files {
		if strings.HasPrefix(name, spentFolder) {
			if until, err := strconv.ParseInt(strings.TrimSpace(string(data)), 10, 64); err == nil && until < now.Unix() {
				expired[name] = nil
			}
		} else if state, err := factor.ParseState(name, data); err == nil && state.Format(now) == nil {
			expired[name] = nil
		}
	}
	return expired
}
