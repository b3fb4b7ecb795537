package ticket

import (
	"crypto/subtle"
	"hash/maphash"
	"strings"
	"sync/atomic"
	"time"
)

// Memo remembers values that have verified, since a client sends the same one
// with each request. It must be dropped with the keys and bindings that they
// verified under. Its size is fixed: a new value takes another's place.
type Memo struct {
	slots [1024]atomic.Pointer[remembered]
}

type remembered struct {
	value, user string
	issued      time.Time
}

var memoSeed = maphash.MakeSeed()

func (m *Memo) slot(value string) *atomic.Pointer[remembered] {
	return &m.slots[maphash.String(memoSeed, value)%uint64(len(m.slots))]
}

// Keep notes that value, as it was presented, is user's.
func (m *Memo) Keep(value, user string, issued time.Time) {
	// The copies let go of the request's headers.
	m.slot(value).Store(&remembered{strings.Clone(value), strings.Clone(user), issued})
}

// Find returns the user of a value that was kept, and is still within its Lifetime,
// both now and at the time that [Keys.Witness] gave.
func (m *Memo) Find(value string, now, reached time.Time) (user string, ok bool) {
	r := m.slot(value).Load()
	if r == nil || subtle.ConstantTimeCompare([]byte(r.value), []byte(value)) != 1 || !isFresh(r.issued, now, Lifetime) ||
		reached.Sub(r.issued) >= Lifetime {
		return "", false
	}
	return r.user, true
}
