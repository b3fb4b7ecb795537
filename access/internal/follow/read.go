package follow

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
)

// Reload puts the Store's present files in force.
func (f *Follower) Reload(ctx context.Context) error {
	select {
	case f.loading <- struct{}{}:
		defer func() { <-f.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	return f.reload(ctx, nil)
}

// reload is for whoever holds f.loading. Reloads take turns, so an older state never
// replaces a newer one. hint may be nil.
func (f *Follower) reload(ctx context.Context, hint *state.Snapshot) error {
	ctx, cancel := context.WithTimeout(ctx, ReadTimeout)
	defer cancel()
	last := f.Last()
	next, err := f.read(ctx, last, hint)
	if err != nil {
		return err
	}
	// Meanwhile a change of this process may have come into force. If the Store has
	// started afresh, the two cannot be compared.
	overtaken := false
	f.install(next, nil, func(now *state.Snapshot) bool {
		overtaken = now != last && next.Lineage != now.Lineage
		return now == last || isNewer(next, now)
	})
	if overtaken {
		return f.reload(ctx, next)
	}
	if tip := f.tip.Load(); tip != nil && !isNewer(tip, next) {
		f.tip.CompareAndSwap(tip, nil)
	}
	return nil
}

func isNewer(s, than *state.Snapshot) bool {
	return s.Lineage == than.Lineage && s.Revision.Number > than.Revision.Number
}

// read returns last with as many of the Store's files as it may read.
func (f *Follower) read(ctx context.Context, last, hint *state.Snapshot) (next *state.Snapshot, err error) {
	unread := map[string]error{}
	for _, names := range [][]string{state.AllFiles, state.PublicFiles, state.PolicyFiles} {
		maps.DeleteFunc(unread, func(name string, _ error) bool { return slices.Contains(names, name) })
		news := state.News{Unread: unread, Hint: hint}
		if f.deltas != nil {
			next, err = f.catchUp(last, news, names, func(since config.Revision, names ...string) (config.Delta, error) {
				return f.deltas.ReadDelta(ctx, since, names...)
			})
		} else if news.Files, err = f.Store.Read(ctx, names...); err == nil {
			news.Files = withAbsent(news.Files, names)
			next, err = last.Advance(news)
		}
		if err == nil || errors.Is(err, config.ErrUnavailable) || ctx.Err() != nil {
			break
		}
		for _, name := range names {
			unread[name] = err
		}
	}
	return next, err
}

// withAbsent names the files that a read did not find.
func withAbsent(found config.Files, names []string) config.Files {
	files := make(config.Files, len(names))
	for _, name := range names {
		files[name] = found[name]
	}
	return files
}

// catchUp advances last by a delta, or afresh if that does not fit.
func (f *Follower) catchUp(last *state.Snapshot, news state.News, names []string, read func(config.Revision, ...string) (config.Delta, error)) (next *state.Snapshot, err error) {
	since := last.Revision
	if last.HasUnread() {
		since = config.Revision{}
	}
	for {
		if news.Delta, err = read(since, names...); err != nil {
			return nil, err
		}
		if news.Afresh = news.Afresh || since == (config.Revision{}); news.Afresh {
			news.Files = withAbsent(news.Files, names)
		} else if tip := f.tip.Load(); tip != nil && tip.Revision == news.Revision && tip.Lineage == last.Lineage && len(news.Unread) == 0 {
			return tip, nil
		}
		if next, err = last.Advance(news); err == nil || news.Afresh {
			return next, err
		}
		since = config.Revision{}
	}
}
