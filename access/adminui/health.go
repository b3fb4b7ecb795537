package adminui

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/lint"
	"github.com/realmgate/realmgate/internal/storename"
)

type healthPage struct {
	access.Health
	Findings []config.Warning
	Total    int
	Pager    pager
	Linted   time.Time // zero if there are only the Manager's warnings
	Pending  bool      // lint is still at work
	LintErr  error
}

func showHealth(v *visit) error {
	if err := v.need(v.mayAudit()); err != nil {
		return err
	}
	page := healthPage{Health: v.m.Health()}
	page.Stale = page.Stale.Round(time.Second)
	all := page.Warnings
	if v.opts.Store != nil {
		run := v.linter.run(v.site)
		select {
		case <-run.done:
			if page.LintErr = run.err; run.err == nil {
				all, page.Linted = run.findings, run.start
			}
		case <-time.After(lintPatience):
			page.Pending = true
		}
	}
	findings := pageOf(all, v.search(), config.Warning.String)
	page.Findings, page.Total, page.Pager = findings.Items, len(all), v.pager("Search findings", findings.Next)
	return v.show("Health", part{"health", page})
}

const (
	// lintPatience is how long the page waits. Lint reads every file, which takes
	// longer in a large installation; the page then comes back for the result.
	lintPatience = 50 * time.Millisecond
	// lintShelfLife is how long the result of such a long run stands.
	lintShelfLife = 30 * time.Second
	lintTimeout   = 2 * time.Minute
)

// linter has one run at a time, which all who ask share.
type linter struct {
	sync.Mutex
	last *lintRun
}

type lintRun struct {
	start time.Time
	done  chan struct{}
	// These are set before done is closed.
	findings []config.Warning
	err      error
	expires  time.Time
}

func (l *linter) run(s *site) *lintRun {
	l.Lock()
	defer l.Unlock()
	if l.last != nil {
		select {
		case <-l.last.done:
			if time.Now().Before(l.last.expires) {
				return l.last
			}
		default:
			return l.last
		}
	}
	run := &lintRun{start: time.Now(), done: make(chan struct{})}
	l.last = run
	go func() {
		defer close(run.done)
		ctx, cancel := context.WithTimeout(context.Background(), lintTimeout)
		defer cancel()
		if run.findings, run.err = s.lint(ctx); time.Since(run.start) > lintPatience/2 {
			run.expires = time.Now().Add(lintShelfLife)
		}
	}()
	return run
}

func (s *site) lint(ctx context.Context) ([]config.Warning, error) {
	files, err := s.opts.Store.Read(ctx, storename.Users, storename.Realms, storename.Jobs)
	if err != nil {
		return nil, err
	}
	users, usersErr := config.ParseUsers(files[storename.Users])
	realms, err := config.ParseRealms(files[storename.Realms])
	if err = cmp.Or(usersErr, err); err != nil {
		return nil, err
	}
	in := lint.Input{Users: users, Realms: realms, Jobs: files[storename.Jobs], Now: time.Now()}
	if in.Policy, err = acl.Compile(users, s.m.Catalog()); err != nil {
		return nil, err
	}
	// Health itself reports secrets that cannot be read.
	if secrets, err := s.opts.Store.Read(ctx, storename.Private); err == nil {
		in.Secrets = secrets
	}
	return lint.Check(in), nil
}
