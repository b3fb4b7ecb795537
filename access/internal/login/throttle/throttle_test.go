package throttle

import (
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFailuresSlowOnlyTheirOwnPair(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		throttle := New()
		waited := func(user, client string, outcome Outcome) time.Duration {
			start := time.Now()
			require.NoError(t, throttle.Try(t.Context(), user, client, func() Outcome { return outcome }))
			return time.Since(start)
		}
		for i, want := range []time.Duration{0, 0, 0, 250, 500, 1000, 2000, 4000, 4000} {
			assert.Equal(t, want*time.Millisecond, waited("joe", "2001:db8::"+strconv.Itoa(i), Failed))
		}
		assert.Zero(t, waited("joe", "192.0.2.1", Failed))
		assert.Zero(t, waited("ann", "2001:db8::1", Failed))
		assert.Equal(t, longestDelay, waited("joe", "2001:db8::1", Undecided))
		assert.Zero(t, waited("joe", "2001:db8::1", Failed), "the delay has been served")
		assert.Equal(t, longestDelay, waited("joe", "2001:db8::1", Passed))
		assert.Zero(t, waited("joe", "2001:db8::1", Failed))
	})
}

func TestFloodsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		throttle := New()
		var wg sync.WaitGroup
		var tried atomic.Int32
		for range 2 * mostWaiting {
			wg.Go(func() {
				_ = throttle.Try(t.Context(), "joe", "", func() Outcome { tried.Add(1); time.Sleep(time.Second); return Failed })
			})
		}
		wg.Wait()
		assert.EqualValues(t, mostWaiting, tried.Load())

		for i := range 3 * generation {
			_ = throttle.Try(t.Context(), strconv.Itoa(i), "", func() Outcome { return Failed })
		}
		assert.LessOrEqual(t, len(throttle.recent)+len(throttle.older), 2*generation)
	})
}
