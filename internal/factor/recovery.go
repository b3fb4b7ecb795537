package factor

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

const (
	recoveryID   = "recovery"
	recoveryKeys = 10
)

// recovery is a user's set of recovery keys.
type recovery struct {
	secret  string
	digests []*string // nil once used
	created int64
	extra   []node
}

func random(size int) []byte {
	b := make([]byte, size)
	rand.Read(b)
	return b
}

func newRecovery(created int64) (*recovery, []string) {
	r := &recovery{secret: hex.EncodeToString(random(32)), created: created}
	keys := make([]string, recoveryKeys)
	for i := range keys {
		keys[i] = fmt.Sprintf("%x-%x-%x-%x", random(2), random(2), random(2), random(2))
		r.digests = append(r.digests, new(r.digest(keys[i])))
	}
	return r, keys
}

func (r *recovery) digest(key string) string {
	mac := hmac.New(sha256.New, []byte(r.secret))
	mac.Write([]byte(key))
	return hex.EncodeToString(mac.Sum(nil))
}

// unused returns the positions of the keys that are left. r may be nil.
func (r *recovery) unused() []int {
	if r == nil {
		return nil
	}
	var positions []int
	for i, digest := range r.digests {
		if digest != nil {
			positions = append(positions, i)
		}
	}
	return positions
}

// spend returns the set without key, and whether key was in it.
func (r *recovery) spend(key string) (*recovery, bool) {
	next, digest, found := *r, []byte(r.digest(key)), false
	next.digests = slices.Clone(r.digests)
	for _, i := range r.unused() {
		if hmac.Equal(digest, []byte(strings.ToLower(*r.digests[i]))) {
			next.digests[i], found = nil, true
		}
	}
	return &next, found
}
