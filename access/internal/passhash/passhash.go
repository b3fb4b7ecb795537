// Package passhash makes and checks the crypt(3) hashes of the built-in realm.
package passhash

import (
	"cmp"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-crypt/crypt/algorithm"
	"github.com/go-crypt/crypt/algorithm/bcrypt"
	"github.com/go-crypt/crypt/algorithm/scrypt"
	"github.com/go-crypt/crypt/algorithm/shacrypt"
)

// sha256Rounds cost about 100 ms on a core with SHA instructions; see BenchmarkVerify.
const sha256Rounds = 600_000

// ErrUnsupported is a stored hash that nothing can match.
var ErrUnsupported = errors.New("the stored password is locked, damaged or not a $5$, $6$, $y$ or bcrypt hash")

// ErrTooCostly is a stored hash that would stall a login.
var ErrTooCostly = errors.New("the stored password's hash takes too much time or memory to check; set the password anew")

// The costliest hashes that are checked take about a second.
const (
	mostSHA256Rounds = 5_000_000
	mostSHA512Rounds = 2_000_000
	mostBcryptCost   = 14
	mostYescryptSize = 256 << 20 // bytes
)

// schemes admit only whole hashes. The first group of each form is all that decides
// the cost, and the second is its figure.
var schemes = []struct {
	form     *regexp.Regexp
	bearable func(figure string) bool
	decode   decoder
}{
	{regexp.MustCompile(`^(\$5\$(?:rounds=([1-9]\d{3,8})\$)?)[^$=]{0,16}\$[./\w]{43}$`), atMost(mostSHA256Rounds), shacrypt.Decode},
	{regexp.MustCompile(`^(\$6\$(?:rounds=([1-9]\d{3,8})\$)?)[^$=]{0,16}\$[./\w]{86}$`), atMost(mostSHA512Rounds), shacrypt.Decode},
	{regexp.MustCompile(`^(\$y\$j([./0-9A-Z][./0-9A-T])\$)[./\w]{1,86}\$[./\w]{43}$`), fitsInMemory, scrypt.Decode},
	{regexp.MustCompile(`^(\$2[aby]\$(0[4-9]|[1-3]\d)\$)[./\w]{53}$`), atMost(mostBcryptCost), bcrypt.Decode},
}

type decoder func(string) (algorithm.Digest, error)

func atMost(limit int) func(string) bool {
	return func(figure string) bool {
		n, _ := strconv.Atoi(figure) // 0 for the default, which is cheap
		return n <= limit
	}
}

// fitsInMemory takes yescrypt's digits for log2(N) and r, which count from 1.
func fitsInMemory(figure string) bool {
	const digits = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	logN, r := strings.IndexByte(digits, figure[0])+1, strings.IndexByte(digits, figure[1])+1
	return int64(128*r)<<logN <= mostYescryptSize
}

// classify returns the part of a hash that decides its cost, and its decoder.
func classify(hash string) (cost string, _ decoder, _ error) {
	for _, scheme := range schemes {
		if match := scheme.form.FindStringSubmatch(hash); match != nil {
			if !scheme.bearable(match[2]) {
				return "", nil, ErrTooCostly
			}
			return match[1], scheme.decode, nil
		}
	}
	return "", nil, ErrUnsupported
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
	_, decode, err := classify(hash)
	if err != nil {
		return false, err
	}
	digest, err := decode(hash)
	if err != nil {
		return false, ErrUnsupported
	}
	return digest.Match(password), nil
}

// cost is "" for a hash that is never checked.
func cost(hash string) string {
	c, _, _ := classify(hash)
	return c
}

// Costs has one stored hash of each cost, and how many there are like it. A failed
// login is checked against all costs, so that its time tells neither whether the
// user exists nor how old their hash is.
type Costs map[string]specimen

type specimen struct {
	hash  string
	count int
}

// Clone returns a copy that can be counted into.
func (c Costs) Clone() Costs { return maps.Clone(c) }

// Count notes that a hash comes, or with -1 that it goes.
func (c Costs) Count(hash string, change int) {
	if of := cost(hash); of != "" {
		if c[of] = (specimen{hash, c[of].count + change}); c[of].count <= 0 {
			delete(c, of)
		}
	}
}

const mostDecoys = 6

// Decoys returns a hash of each of the commonest costs, but for that of hash, which may be empty.
func (c Costs) Decoys(hash string) (others []string) {
	costs := slices.SortedFunc(maps.Keys(c), func(a, b string) int { return cmp.Or(c[b].count-c[a].count, cmp.Compare(a, b)) })
	own := cost(hash)
	for _, common := range costs[:min(len(costs), mostDecoys)] {
		if common != own {
			others = append(others, c[common].hash)
		}
	}
	return others
}
