package secretfile

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"strings"
)

const digestPrefix = "sha256:"

// TokenDigest returns what is stored in place of a secret. A secret has 122
// random bits, so it needs neither a salt nor a slow hash.
func TokenDigest(secret string) string { return string(appendDigest(nil, secret)) }

func appendDigest(dst []byte, secret string) []byte {
	var room [64]byte
	sum := sha256.Sum256(append(room[:0], secret...))
	return hex.AppendEncode(append(dst, digestPrefix...), sum[:])
}

// TokenMatches compares in constant time. What is presented is always hashed,
// so a stored digest cannot stand in for its secret.
func TokenMatches(stored, presented string) bool {
	var wantRoom, gotRoom [len(digestPrefix) + 2*sha256.Size]byte
	want := append(wantRoom[:0], stored...)
	if stored != "" && !strings.HasPrefix(stored, digestPrefix) {
		want = appendDigest(wantRoom[:0], stored)
	}
	return subtle.ConstantTimeCompare(want, appendDigest(gotRoom[:0], presented)) == 1
}
