package jobs

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/config"
)

const (
	lookEvery = time.Second
	// closingTime is how long the end of a run may hold up the program's.
	closingTime = 5 * time.Second
	longestRun  = time.Hour
)

// Runner runs the jobs that are due, one at a time.
type Runner struct {
	Store  config.Store
	Now    func() time.Time
	Logger *slog.Logger
	// Sync does a run. The transaction that lands it must call Book.Finish.
	Sync func(context.Context, *Run) error

	err atomic.Pointer[error]
}

// Err is why jobs cannot run, or why one has failed on any node.
func (r *Runner) Err() error {
	if err := r.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Serve returns when ctx ends.
func (r *Runner) Serve(ctx context.Context) {
	var trouble error
	for own := (progress{r.Now(), map[string]time.Time{}}); ctx.Err() == nil; {
		now := r.Now()
		run, failure, err := r.look(ctx, now, own)
		if err != nil {
			if ctx.Err() != nil {
				return
			}
			if failure = fmt.Errorf("the sync jobs cannot run: %w", err); trouble == nil {
				r.Logger.Error("the sync jobs cannot run", "error", err)
			}
		}
		r.err.Store(&failure)
		if trouble = err; run != nil {
			own.taken[run.Job.ID] = now
			r.do(ctx, run)
			continue
		}
		if err == nil {
			own.idle = now
			clear(own.taken)
		}
		follow.Sleep(ctx, lookEvery)
	}
}

// look only reads, unless there is something to claim or to record.
func (r *Runner) look(ctx context.Context, now time.Time, own progress) (run *Run, failure, err error) {
	ctx, cancel := context.WithTimeout(ctx, follow.ReadTimeout)
	defer cancel()
	files, err := r.Store.Read(ctx, Files...)
	if err != nil {
		return nil, nil, err
	}
	b, err := Open(files, now)
	if err != nil {
		return nil, nil, err
	}
	id := rand.Text()
	if b.take(id, own); len(b.Changed()) == 0 {
		return nil, b.failure(), nil
	}
	if err := r.update(ctx, func(b *Book) { run, failure = b.take(id, own), b.failure() }); err != nil {
		return nil, nil, err
	}
	return run, failure, nil
}

func (r *Runner) update(ctx context.Context, change func(*Book)) error {
	return r.Store.Update(ctx, func(read config.ReadFunc) (config.Files, error) {
		files, err := read(Files...)
		if err != nil {
			return nil, err
		}
		b, err := Open(files, r.Now())
		if err != nil {
			return nil, err
		}
		change(b)
		return b.Changed(), nil
	})
}

func (r *Runner) do(life context.Context, run *Run) {
	log := r.Logger.With("job", run.Job.ID, "realm", run.Job.Realm)
	cause := r.syncHolding(life, run)
	if cause == nil {
		log.Info("a sync job has run")
		return
	}
	isFailure := life.Err() == nil && !errors.Is(cause, errOvertaken)
	if isFailure {
		log.Error("a sync job failed", "error", cause)
	} else {
		log.Info("a sync job was cut short", "error", cause)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(life), closingTime)
	defer cancel()
	if err := r.update(ctx, func(b *Book) {
		if !isFailure || b.Finish(run, true, cause.Error()) != nil {
			b.release(run)
		}
	}); err != nil {
		log.Error("cannot record the end of a sync job; it will run again", "error", err)
	}
}

// syncHolding keeps the claim alive while the sync lasts.
func (r *Runner) syncHolding(ctx context.Context, run *Run) error {
	ctx, cancel := context.WithTimeout(ctx, longestRun)
	var holding sync.WaitGroup
	defer holding.Wait()
	defer cancel()
	holding.Go(func() {
		for follow.Sleep(ctx, claimLife/3) {
			_ = r.update(ctx, func(b *Book) { b.extend(run) }) // Finish notices a claim that was lost
		}
	})
	return r.Sync(ctx, run)
}
