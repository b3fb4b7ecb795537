package access

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

// The files that are followed, by what cannot do without them.
var (
	policyFiles = []string{storename.Users, storename.Catalog, storename.ProxmoxKey}
	publicFiles = slices.Concat(policyFiles, []string{storename.Realms, storename.Datacenter, storename.ProxmoxOldKey})
	allFiles    = slices.Concat(publicFiles, []string{
		storename.Passwords, storename.TokenSecrets, storename.Factors, storename.TicketKeys, storename.Logouts,
	})
)

const (
	readTimeout = 30 * time.Second
	// retryUnread is how often files that could not be read are tried again, if
	// the Store reports no change. Many daemons can never read priv/.
	retryUnread = 30 * time.Second
)

// read returns as many of the files as it may, and why it left out the others.
func (m *Manager) read(ctx context.Context) (files config.Files, unread map[string]error, err error) {
	unread = map[string]error{}
	for _, names := range [][]string{allFiles, publicFiles, policyFiles} {
		if files, err = m.store.Read(ctx, names...); err == nil {
			maps.DeleteFunc(unread, func(name string, _ error) bool { return slices.Contains(names, name) })
			return files, unread, nil
		}
		if errors.Is(err, ErrUnavailable) || ctx.Err() != nil {
			break
		}
		for _, name := range names {
			unread[name] = err
		}
	}
	return nil, nil, err
}

func (m *Manager) follow() {
	var behind bool
	var lastRead time.Time
	m.store.Watch(m.life, allFiles, func(e config.WatchEvent) {
		err := e.Err
		behind = behind || e.Changed || len(m.snapshot.Load().unread) > 0 && time.Since(lastRead) > retryUnread
		if err == nil && behind {
			err = m.reload(m.life, nil)
			behind, lastRead = err != nil, time.Now()
		}
		if m.life.Err() == nil {
			m.heard(err)
		}
	})
}

// landed is an update that this process has just made.
type landed struct {
	before        *snapshot // in force when it began
	read, written config.Files
}

// over returns last's files with the update's in place of those known to be older.
func (l *landed) over(last *snapshot) config.Files {
	files := maps.Clone(last.files)
	for _, name := range allFiles {
		data, touched := l.written[name]
		if touched && (sameFile(files[name], l.before.files[name]) || sameFile(files[name], l.read[name])) {
			files[name] = data
		}
	}
	return files
}

// reload puts the Store's present files in force. Reloads take turns, so an
// older state never replaces a newer one. own, which may be nil, comes into force
// even if the Store cannot be read back.
func (m *Manager) reload(ctx context.Context, own *landed) error {
	m.loading <- struct{}{}
	defer func() { <-m.loading }()
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	last := m.snapshot.Load()
	files, unread, err := m.read(ctx)
	if err == nil {
		m.install(m.load(last, files, unread))
		return nil
	}
	if own != nil {
		m.snapshot.Store(m.load(last, own.over(last), last.unread))
		close(last.replaced)
		m.heard(err)
	}
	return err
}

func (m *Manager) install(next *snapshot) {
	last := m.snapshot.Swap(next)
	m.heard(nil)
	if last == nil {
		last = &snapshot{}
	} else {
		close(last.replaced)
	}
	log := m.opts.Logger
	if isNew(next.policyErr, last.policyErr) {
		log.Error("a broken edit is not in force; the last good policy stays", "error", next.policyErr)
	}
	if err := next.loginErr(); isNew(err, last.loginErr()) {
		log.Warn("some logins, tickets or tokens are refused", "error", err)
	}
	const mostWarnings = 20 // the rest are in Health
	if next.installation != last.installation || next.realms != last.realms || next.factors != last.factors || next.site != last.site {
		logged := map[string]bool{}
		for _, w := range last.warnings() {
			logged[w.Message] = true
		}
		warnings := slices.DeleteFunc(next.warnings(), func(w config.Warning) bool { return logged[w.Message] })
		for _, w := range warnings[:min(len(warnings), mostWarnings)] {
			log.Warn(w.Message, "file", w.File, "line", w.Line)
		}
	}
}

func isNew(err, before error) bool {
	return err != nil && (before == nil || err.Error() != before.Error())
}

// update is Store.Update that puts what it wrote in force before it returns.
func (m *Manager) update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	if m.life.Err() != nil {
		return errClosed
	}
	var before *snapshot
	var read, written config.Files
	var refusal error
	err := m.store.Update(ctx, func(readFiles config.ReadFunc) (config.Files, error) {
		before, read = m.snapshot.Load(), config.Files{}
		written, refusal = change(func(names ...string) (config.Files, error) {
			files, err := readFiles(names...)
			if err != nil {
				return nil, unavailable(err)
			}
			for _, name := range names {
				read[name] = files[name]
			}
			return files, nil
		})
		return written, refusal
	})
	if err != nil {
		if errors.Is(err, refusal) || errors.Is(err, ctx.Err()) {
			return err
		}
		return unavailable(err)
	}
	// A change that somebody else had just made counts as made, too.
	own := &landed{before: before, read: read, written: maps.Clone(read)}
	maps.Copy(own.written, written)
	if slices.ContainsFunc(allFiles, func(name string) bool {
		data, touched := own.written[name]
		return touched && (written[name] != nil || !sameFile(data, m.snapshot.Load().files[name]))
	}) {
		_ = m.reload(context.WithoutCancel(ctx), own) // the change has landed; Health reports the rest
	}
	return nil
}
