package sqlstore

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

// run is a config.DeltaTx.
type run struct {
	b    *batch
	ctx  context.Context
	sees config.Revision

	mu    sync.Mutex
	ended atomic.Bool
	read  config.Files // with nil for those that do not exist
	lent  *Querier

	written bool
	refused error           // by Write
	next    config.Revision // if Write has made one
	entries []entry

	err   error // what the change returned
	fault error // what happened to the Store meanwhile, which err is then likely to stem from
	final bool  // err stands, whatever becomes of the transaction
	wrote bool  // the transaction has something of this run
}

type runKey struct{}

var errEnded = errors.New("the transaction has ended")

func (b *batch) newRun(ctx context.Context) *run {
	b.runs++
	r := &run{b: b, sees: b.head, read: config.Files{}}
	r.ctx = context.WithValue(ctx, runKey{}, r)
	return r
}

func (r *run) Context() context.Context  { return r.ctx }
func (r *run) Revision() config.Revision { return r.sees }

// ask runs statements of the Store's own. If the database fails one, the transaction is lost.
func (r *run) ask(statements func() error) error {
	if r.b.broken == nil {
		if r.b.runs == 1 && r.b.s.remote { // nobody else has anything to lose
			defer context.AfterFunc(r.ctx, r.b.abort)()
		}
		err := statements()
		if _, failed := errors.AsType[*dbError](err); !failed {
			return err
		}
		r.b.broken, r.fault = err, err
	}
	return r.b.broken
}

func (r *run) Read(names ...string) (config.Files, error) {
	if err := storename.CheckRead(names); err != nil {
		return nil, err
	}
	delta, err := r.delta(config.Revision{}, names)
	return delta.Files, err
}

func (r *run) ReadDelta(since config.Revision, names ...string) (config.Delta, error) {
	if err := checkFiles(names); err != nil {
		return config.Delta{}, err
	}
	return r.delta(since, names)
}

func (r *run) delta(since config.Revision, names []string) (config.Delta, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.ended.Load():
		return config.Delta{}, errEnded
	case r.written:
		return config.Delta{}, errors.New("a read after Write")
	case since == r.sees:
		return config.Delta{Revision: since}, nil
	}
	return r.fetch(since, names)
}

func (r *run) fetch(since config.Revision, names []string) (delta config.Delta, err error) {
	err = r.ask(func() (err error) {
		if since.Number > r.b.base.Number || r.b.pending.has(names) {
			err = r.b.flush()
		}
		if err == nil {
			delta, err = r.b.delta(since, names)
		}
		return err
	})
	if err != nil {
		return delta, err
	}
	if delta.Revision = r.sees; delta.Afresh {
		for _, name := range names {
			r.read[name] = nil
		}
		maps.Copy(r.read, delta.Files)
	}
	return delta, nil
}

// end gives the batch what the run wrote, if the run has succeeded.
func (r *run) end() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended.Store(true)
	b := r.b
	if r.err == nil {
		r.err = r.refused // or the program's own rows would land without the files
	}
	if r.lent != nil {
		r.lent.end()
	}
	if r.err == nil && b.broken == nil && (r.lent != nil || r.next.Number != 0) {
		// The program's own rows get a revision too, by which to find a lost commit.
		b.accept(config.Revision{Number: r.sees.Number + 1, Mark: b.mark}, r.entries)
		r.wrote = true
	} else if r.next.Number != 0 {
		b.mark = newMark() // the revision that Write returned must never come to be
	}
	// A run that wrote nothing and saw only what is committed has no reason to wait.
	r.final = r.final || r.fault == nil && b.head == b.base
}
