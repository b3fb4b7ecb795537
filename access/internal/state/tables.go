package state

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/passhash"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/secretfile"
)

var (
	passwordsKind = tableKind(secretfile.Passwords, func(p Passwords) *secretfile.Table { return p.Table },
		func(t *secretfile.Table) Passwords { return Passwords{t, &derived[passhash.Costs]{}} }, Passwords.after)
	logoutsKind = tableKind(secretfile.Logouts, func(l Logouts) *secretfile.Table { return l.Table },
		func(t *secretfile.Table) Logouts { return Logouts{t, &derived[persist.List[logout]]{}} }, Logouts.after)
	tokenSecretsKind = tableKind(secretfile.TokenSecrets, itself, itself, secretsAfter)
)

func itself(t *secretfile.Table) *secretfile.Table { return t }

func secretsAfter(_, next *secretfile.Table, _ []string) *secretfile.Table { return next }

// tableKind is for a table that is held as a T, which after brings up to date.
func tableKind[T any](format secretfile.Format, table func(T) *secretfile.Table, hold func(*secretfile.Table) T, after func(T, *secretfile.Table, []string) T) kind[T] {
	return kind[T]{
		name: format.File,
		parse: func(data []byte) (T, error) {
			parsed, err := format.Parse(data)
			return hold(parsed), fault.Unavailable(err)
		},
		text: func(value T) rope.Text { return table(value).Draft().Text },
		follow: func(value T, draft *rope.Draft) (T, []string, bool) {
			next, ok := table(value).Follow(draft)
			if !ok {
				return value, nil, false
			}
			next, changed := next.Settled()
			return after(value, &secretfile.Table{File: next}, changed), changed, true
		},
	}
}

func writeTable[T any](k kind[T], last *File[T], edited *secretfile.Table, w *Writes, after func(T, *secretfile.Table, []string) T) *File[T] {
	if edited == nil {
		return last
	}
	return k.write(last, edited.Draft(), w, func() (T, []string, bool) {
		next, changed := edited.Settled()
		return after(last.Value, &secretfile.Table{File: next}, changed), changed, true
	})
}

// Passwords are the hashes of the built-in realm, by the users' names there.
type Passwords struct {
	*secretfile.Table
	costs *derived[passhash.Costs]
}

// Costs returns those of the hashes.
func (p Passwords) Costs() passhash.Costs {
	return p.costs.get(func() passhash.Costs {
		costs := passhash.Costs{}
		for _, hash := range p.All() {
			costs.Count(hash, 1)
		}
		return costs
	})
}

func (p Passwords) after(next *secretfile.Table, changed []string) Passwords {
	return Passwords{next, p.costs.next(func(costs passhash.Costs) passhash.Costs {
		costs = costs.Clone()
		for _, name := range changed {
			costs.Count(p.Get(name), -1)
			costs.Count(next.Get(name), 1)
		}
		return costs
	})}
}

// Logouts say which tickets have ended. Each value is a time in Unix nanoseconds.
//
// Under a user's Digest is the generation that their tickets must have reached.
// Under Ended is when one login was logged out, under Spared the generation that
// one login need not reach, and under Invited when an invitation expires. Those
// names start with the Digest and a colon.
type Logouts struct {
	*secretfile.Table
	byAge *derived[persist.List[logout]]
}

// Digest names a user in files that may outlive them.
func Digest(user string) string {
	var room [64]byte
	sum := sha256.Sum256(append(room[:0], user...))
	return hex.EncodeToString(sum[:16])
}

// Ended is a name in Logouts.
func Ended(digest, login string) string { return digest + ":ended:" + login }

// Spared is a name in Logouts.
func Spared(digest, login string) string { return digest + ":spared:" + login }

// Invited is the name in Logouts of a user's invitation. It is bound to their
// password, so that it ends with that even if the file is edited by hand.
func Invited(user, secret, hash string) string {
	sum := sha256.Sum256([]byte(secret + "\x00" + hash))
	return Digest(user) + ":invited:" + hex.EncodeToString(sum[:12])
}

// Generation reads a value of Logouts; none is 0.
func Generation(text string) int64 {
	if text == "" {
		return 0
	}
	generation, _ := strconv.ParseInt(text, 10, 64) // the file's format has checked it
	return generation
}

type logout struct {
	at   int64
	name string
}

func (logout) Size() persist.Size { return persist.Size{Items: 1} }

func (l logout) compare(other logout) int {
	return cmp.Or(cmp.Compare(l.at, other.at), strings.Compare(l.name, other.name))
}

// Before returns the names whose values are before a time, up to a number of them.
func (l Logouts) Before(horizon int64, most int) (names []string) {
	for old := range l.byAge.get(func() persist.List[logout] {
		all := make([]logout, 0, l.Len())
		for name, value := range l.All() {
			all = append(all, logout{Generation(value), name})
		}
		slices.SortFunc(all, logout.compare)
		return persist.NewList(all)
	}).From(0) {
		if old.at >= horizon || len(names) == most {
			break
		}
		names = append(names, old.name)
	}
	return names
}

func (l Logouts) after(next *secretfile.Table, changed []string) Logouts {
	return Logouts{next, l.byAge.next(func(list persist.List[logout]) persist.List[logout] {
		position := func(of logout) int { return list.Search(func(other logout) bool { return other.compare(of) >= 0 }) }
		for _, name := range changed {
			if value := l.Get(name); value != "" {
				at := position(logout{Generation(value), name})
				list = list.Replace(at, at+1)
			}
			if value := next.Get(name); value != "" {
				at := position(logout{Generation(value), name})
				list = list.Replace(at, at, logout{Generation(value), name})
			}
		}
		return list
	})}
}
