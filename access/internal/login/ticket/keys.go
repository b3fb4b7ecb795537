package ticket

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"strconv"
	"sync"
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
	for name, value := range table.Values {
		id, _ := strconv.ParseInt(name, 10, 64) // the format has checked both
		secret, _ := hex.DecodeString(value)
		k := new(key)
		k.macs.New = func() any { return &mac{Hash: hmac.New(sha256.New, secret)} }
		keys.byID[id], keys.newest = k, max(keys.newest, id)
	}
	return keys
}

func (k *Keys) age(now time.Time) time.Duration { return now.Sub(time.Unix(k.newest, 0)) }

// Due reports whether it is time for a new key.
func (k *Keys) Due(now time.Time) bool { return len(k.byID) == 0 || k.age(now) >= rotateAfter }

// CanSign reports whether there is a key that has not retired.
func (k *Keys) CanSign(now time.Time) bool { return len(k.byID) > 0 && k.age(now) < retireAfter }

// Rotate adds a key if one is due, and keeps only the one before it.
func Rotate(table *secretfile.Table, now time.Time) {
	keys := NewKeys(table)
	if !keys.Due(now) {
		return
	}
	for id := range keys.byID {
		if id != keys.newest {
			delete(table.Values, strconv.FormatInt(id, 10))
		}
	}
	var secret [32]byte
	rand.Read(secret[:])
	table.Values[strconv.FormatInt(max(now.Unix(), 1), 10)] = hex.EncodeToString(secret[:])
}
