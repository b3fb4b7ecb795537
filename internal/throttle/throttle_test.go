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
		waited := func(user, client string, fails bool) time.Duration {
			start := time.Now()
			require.NoError(t, throttle.Try(t.Context(), user, client, func() bool { return fails }))
			return time.Since(start)
		}
		for i, want := range []time.Duration{0, 0, 0, 250, 500, 1000, 2000, 4000, 4000} {
			assert.Equal(t, want*time.Millisecond, waited("joe", "2001:db8::"+strconv.Itoa(i), true))
		}
		assert.Zero(t, waited("joe", "192.0.2.1", true))
		assert.Zero(t, waited("ann", "2001:db8::1", true))
		assert.Equal(t, longestDelay, waited("JOE", "2001:db8::1", false))
		assert.Zero(t, waited("joe", "2001:db8::1", true))
	})
}

func TestFloodsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		throttle := New()
		var wg sync.WaitGroup
		var tried atomic.Int32
		for range 2 * mostWaiting {
			wg.Go(func() {
				_ = throttle.Try(t.Context(), "joe", "", func() bool { tried.Add(1); time.Sleep(time.Second); return true })
			})
		}
		wg.Wait()
		assert.EqualValues(t, mostWaiting, tried.Load())

		for i := range 3 * generation {
			_ = throttle.Try(t.Context(), strconv.Itoa(i), "", func() bool { return true })
		}
		assert.LessOrEqual(t, len(throttle.recent)+len(throttle.older), 2*generation)
	})
}
