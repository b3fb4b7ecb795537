// Package passhash makes and checks the crypt(3) hashes of the built-in realm.
package passhash

import (
	"cmp"
	"errors"
	"iter"
	"maps"
	"regexp"
	"slices"

	"github.com/go-crypt/crypt/algorithm"
	"github.com/go-crypt/crypt/algorithm/bcrypt"
	"github.com/go-crypt/crypt/algorithm/scrypt"
	"github.com/go-crypt/crypt/algorithm/shacrypt"
)

// sha256Rounds cost about 100 ms on a core with SHA instructions; see BenchmarkVerify.
const sha256Rounds = 600_000

// ErrUnsupported is a stored hash that nothing can match.
var ErrUnsupported = errors.New("the stored password is locked, damaged or not a $5$, $6$, $y$ or bcrypt hash")

// schemes admit only whole hashes, whose cost a login can bear. The first group
// of each form is all that decides the cost.
var schemes = []struct {
	form   *regexp.Regexp
	decode func(string) (algorithm.Digest, error)
}{
	{regexp.MustCompile(`^(\$5\$(?:rounds=[1-9]\d{3,6}\$)?)[^$=]{0,16}\$[./\w]{43}$`), shacrypt.Decode},
	{regexp.MustCompile(`^(\$6\$(?:rounds=[1-9]\d{3,6}\$)?)[^$=]{0,16}\$[./\w]{86}$`), shacrypt.Decode},
	{regexp.MustCompile(`^(\$y\$j[./0-9A-F][./0-9A-T]\$)[./\w]{1,86}\$[./\w]{43}$`), scrypt.Decode},
	{regexp.MustCompile(`^(\$2[aby]\$(?:0[4-9]|1[0-7])\$)[./\w]{53}$`), bcrypt.Decode},
}

// Hash returns a new hash with a random salt: SHA-256 crypt, or yescrypt.
func Hash(password string, yescrypt bool) (string, error) {
	var hasher algorithm.Hash
	var err error
	if yescrypt {
		hasher, err = scrypt.NewYescrypt(scrypt.WithLN(13), scrypt.WithR(32), scrypt.WithP(1), scrypt.WithKeyLength(32), scrypt.WithSaltLength(16))
	} else {
		hasher, err = shacrypt.New(shacrypt.WithSHA256(), shacrypt.WithIterations(sha256Rounds), shacrypt.WithSaltLength(16))
	}
	if err != nil {
		return "", err
	}
	digest, err := hasher.Hash(password)
	if err != nil {
		return "", err
	}
	return digest.Encode(), nil
}

// Verify reports whether hash is that of password.
func Verify(password, hash string) (bool, error) {
	for _, scheme := range schemes {
		if scheme.form.MatchString(hash) {
			if digest, err := scheme.decode(hash); err == nil {
				return digest.Match(password), nil
			}
		}
	}
	return false, ErrUnsupported
}

func cost(hash string) string {
	for _, scheme := range schemes {
		if match := scheme.form.FindStringSubmatch(hash); match != nil {
			return match[1]
		}
	}
	return ""
}

// Decoys is one stored hash of each cost. A failed login is checked against all
// costs, so that its time tells neither whether the user exists nor how old
// their hash is.
type Decoys map[string]string

const mostDecoys = 6

// NewDecoys picks the commonest costs among hashes.
func NewDecoys(hashes iter.Seq[string]) Decoys {
	decoys, counts := Decoys{}, map[string]int{}
	for hash := range hashes {
		if c := cost(hash); c != "" {
			decoys[c] = hash
			counts[c]++
		}
	}
	costs := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	for _, rare := range costs[min(len(costs), mostDecoys):] {
		delete(decoys, rare)
	}
	return decoys
}

// Besides returns the decoys whose cost is not that of hash, which may be empty.
func (d Decoys) Besides(hash string) (others []string) {
	own := cost(hash)
	for c, decoy := range d {
		if c != own {
			others = append(others, decoy)
		}
	}
	return others
}
