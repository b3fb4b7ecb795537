package ticket

import (
	"crypto/subtle"
	"hash/maphash"
	"strings"
	"sync/atomic"
	"time"
)

// Memo remembers values that have verified, since a client sends the same one
// with each request. It must be dropped with the keys that they verified under.
// Its size is fixed: a new value takes another's place.
type Memo[T any] struct {
	slots [1024]atomic.Pointer[remembered[T]]
}

type remembered[T any] struct {
	value  string
	issued time.Time
	facts  T
}

var memoSeed = maphash.MakeSeed()

func (m *Memo[T]) slot(value string) *atomic.Pointer[remembered[T]] {
	return &m.slots[maphash.String(memoSeed, value)%uint64(len(m.slots))]
}

// Keep notes what value, as it was presented, was found to say.
func (m *Memo[T]) Keep(value string, facts T, issued time.Time) {
	// The copy lets go of the request's headers.
	m.slot(value).Store(&remembered[T]{strings.Clone(value), issued, facts})
}

// Find returns what was kept with a value, if that is still within its Lifetime,
// both now and at the time that [Keys.Witness] gave.
func (m *Memo[T]) Find(value string, now, reached time.Time) (facts *T, ok bool) {
	r := m.slot(value).Load()
	if r == nil || subtle.ConstantTimeCompare([]byte(r.value), []byte(value)) != 1 || !isFresh(r.issued, now, Lifetime) ||
		reached.Sub(r.issued) >= Lifetime {
		return nil, false
	}
	return &r.facts, true
}
