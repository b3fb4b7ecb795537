package sqlstore

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/realmgate/realmgate/config"
)

const (
	// patience is how long a call goes on trying a server that is out of reach.
	patience     = 8 * time.Second
	longestPause = 200 * time.Millisecond
	// busyPause is short, since SQLite has no queue: who asks more often gets the lock.
	busyPause = 2 * time.Millisecond
)

var (
	errNoAnswer = errors.New("no answer in time")
	errWaiting  = errors.New("another writer is taking long")
	// errAgain asks for another run of a change that is not known to be at fault.
	errAgain = errors.New("a shared commit failed")
)

// dbError is what the driver said about one of the Store's own statements.
type dbError struct {
	database string
	err      error
}

func (e *dbError) Unwrap() error { return e.err }

func (e *dbError) Error() string {
	text := e.database + ": " + e.err.Error()
	if state := sqlState(e.err); state == "42P05" || state == "26000" {
		text += "; behind PgBouncer, give pgx default_query_exec_mode=exec, or lib/pq binary_parameters=yes"
	}
	return text
}

// isClosed goes by the text, since database/sql does not export this error.
func (e *dbError) isClosed() bool { return e.err.Error() == "sql: database is closed" }

func (s *store) faultOf(err error) fault {
	if errors.Is(err, errAgain) {
		return busy
	}
	cause, ok := errors.AsType[*dbError](err)
	switch {
	case !ok, errors.Is(err, config.ErrUnavailable): // somebody has given up already
		return refusal
	case cause.isClosed():
		return passing
	}
	return s.judge(cause.err)
}

// retry calls try, with the tables in place, until it works or is refused, or
// patience or ctx ends.
func (s *store) retry(ctx context.Context, try func() error) error {
	if s.misuse != nil {
		return s.misuse
	}
	var end time.Time
	cause, pause := errNoAnswer, busyPause
	for ctx.Err() == nil {
		err := s.setUp(ctx)
		if err == nil {
			err = try()
		}
		if err == nil || errors.Is(err, config.ErrUnavailable) {
			return err
		}
		if ctx.Err() != nil {
			break
		}
		switch s.faultOf(err) {
		case refusal:
			return err
		case busy:
			cause, pause, end = errWaiting, busyPause, time.Time{}
		case passing:
			if end.IsZero() {
				end = time.Now().Add(patience)
			}
			if db, _ := errors.AsType[*dbError](err); db.isClosed() || errors.Is(err, errNoAnswer) || time.Now().After(end) {
				return unavailable(err)
			}
			cause, pause = err, min(2*pause, longestPause)
		}
		select {
		case <-time.After(pause/2 + rand.N(pause)):
		case <-ctx.Done():
		}
	}
	return ended(ctx, cause)
}

func unavailable(err error) error { return fmt.Errorf("%w: %w", config.ErrUnavailable, err) }

// ended is the error of a call whose context has ended.
func ended(ctx context.Context, cause error) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	return unavailable(fmt.Errorf("%w (%w)", cause, ctx.Err()))
}

func uncertain(cause error) error {
	if !errors.Is(cause, config.ErrUnavailable) {
		cause = unavailable(cause)
	}
	return fmt.Errorf("%w; the change may or may not have been made", cause)
}
