package acl

import (
	"math/bits"

	"github.com/realmgate/realmgate/internal/aclpath"
)

// seeds are random, so that nobody can choose names that collide.
type seeds [3]uint64

// digest returns the ends of a name, which overlap in a short one, and its hash.
func digest[T aclpath.Text](seed *seeds, name T) (head, tail, hash uint64) {
	n, middle := len(name), seed[1]
	switch {
	case n >= 8:
		head, tail = load64(name), load64(name[n-8:])
		for i := 8; i < n-8; i += 16 {
			middle = mix(load64(name[i:])^seed[2], load64(name[min(i+8, n-8):])^middle)
		}
	case n >= 4:
		head, tail = load32(name), load32(name[n-4:])
	case n > 0:
		head = uint64(name[0]) | uint64(name[n/2])<<8 | uint64(name[n-1])<<16
	}
	return head, tail, mix(mix(head^seed[0], tail^middle), seed[2]^uint64(n))
}

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// The compiler makes one instruction of each of these.

func load32[T aclpath.Text](s T) uint64 {
	_ = s[3]
	return uint64(uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24)
}

func load64[T aclpath.Text](s T) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}
