package ticket

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"iter"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/internal/secretfile"
)

const (
	rotateAfter = 24 * time.Hour
	// A key that cannot be replaced, because the Store is out of reach, goes on
	// signing for a while.
	retireAfter = 7 * 24 * time.Hour
)

// Keys are the signing keys, each known by the Unix time at which it was made.
type Keys struct {
	byID   map[int64]*key
	newest int64
	// reached is the latest Unix time that these keys have seen, their own included.
	reached atomic.Int64
}

type key struct{ macs sync.Pool }

// mac is reused, since setting one up costs more than signing.
type mac struct {
	hash.Hash
	buffer []byte
}

// NewKeys reads a table in the format secretfile.TicketKeys.
func NewKeys(table *secretfile.Table) *Keys {
	keys := &Keys{byID: map[int64]*key{}}
	for name, value := range table.All() {
		id, _ := strconv.ParseInt(name, 10, 64) // the format has checked both
		secret, _ := hex.DecodeString(value)
		k := new(key)
		k.macs.New = func() any { return &mac{Hash: hmac.New(sha256.New, secret)} }
		keys.byID[id], keys.newest = k, max(keys.newest, id)
	}
	keys.reached.Store(keys.newest)
	return keys
}

func (k *Keys) age(now time.Time) time.Duration { return now.Sub(time.Unix(k.newest, 0)) }

// Made yields the time of each key.
func (k *Keys) Made() iter.Seq[time.Time] {
	return func(yield func(time.Time) bool) {
		for id := range k.byID {
			if !yield(time.Unix(id, 0)) {
				return
			}
		}
	}
}

// Witness notes the time, and returns the latest that the keys have seen. What had
// outlived its Lifetime by then stays ended when the clock is put back.
func (k *Keys) Witness(now time.Time) time.Time {
	for {
		reached := k.reached.Load()
		if now.Unix() <= reached || k.reached.CompareAndSwap(reached, now.Unix()) {
			return time.Unix(max(reached, now.Unix()), 0)
		}
	}
}

func (k *Keys) outlived(issued time.Time) bool {
	return time.Unix(k.reached.Load(), 0).Sub(issued) >= Lifetime
}

// fromTheFuture reports whether the clock has gone back since the keys were made or used.
func (k *Keys) fromTheFuture(now time.Time) bool { return k.age(now) < -Skew || k.outlived(now) }

// Due reports whether it is time for a new key.
func (k *Keys) Due(now time.Time) bool {
	return len(k.byID) == 0 || k.age(now) >= rotateAfter || k.fromTheFuture(now)
}

// MayBeReplaced reports whether a new key is due by the clock of some node.
func (k *Keys) MayBeReplaced(now time.Time) bool { return k.Due(now) || k.Due(now.Add(Skew)) }

// CanSign reports whether there is a key that has not retired, and is not from the future.
func (k *Keys) CanSign(now time.Time) bool {
	return len(k.byID) > 0 && k.age(now) < retireAfter && !k.fromTheFuture(now)
}

// Rotate returns the table that k was read from, with a new key. It
// keeps the one before, unless the clock has gone back: that would revive tickets.
func (k *Keys) Rotate(table *secretfile.Table, now time.Time) *secretfile.Table {
	for id := range k.byID {
		if id != k.newest || k.fromTheFuture(now) {
			table = table.Without(strconv.FormatInt(id, 10))
		}
	}
	var secret [32]byte
	rand.Read(secret[:])
	return table.With(strconv.FormatInt(max(now.Unix(), 1), 10), hex.EncodeToString(secret[:]))
}
