package adminui

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// impact is who would gain and lose what.
type impact struct {
	Effects []*effect
	Omitted int
	// OwnLoss says that the caller is among those who lose.
	OwnLoss bool
	// Digest comes back with the form. If the impact is another by then, it is
	// shown Again.
	Digest string
	Again  bool

	weighty bool
}

// effect is one change in one part of the tree, with all those to whom it happens.
type effect struct {
	Users        []string
	Where, Path  string
	Gained, Lost privilege.Set
}

const mostEffects = 40

// isCrowded reports whether an impact, which compares every account, takes too long
// to work out unasked.
func (v *visit) isCrowded() bool {
	const crowd = 10_000
	count := 0
	for range accountsOf(v.policy()) {
		if count++; count > crowd {
			return true
		}
	}
	return false
}

func (v *visit) foresee(in *input) (*impact, error) {
	changes, err := in.admin.Preview(v.ctx, in.apply)
	if err != nil {
		return nil, err
	}
	return summarize(changes, v.user), nil
}

func summarize(changes []acl.Change, caller string) *impact {
	type key struct{ where, path, gained, lost string }
	all, effects, digest := &impact{}, map[key]*effect{}, sha256.New()
	for i := 0; i < len(changes); i++ {
		c := changes[i]
		k := key{"on", c.Path, c.Gained.String(), c.Lost.String()}
		if c.Below {
			k.where = "below"
		} else if i+1 < len(changes) && changes[i+1].User == c.User && changes[i+1].Path == c.Path &&
			changes[i+1].Gained.String() == k.gained && changes[i+1].Lost.String() == k.lost {
			k.where = "on and below"
			i++
		}
		if effects[k] == nil {
			effects[k] = &effect{Where: k.where, Path: c.Path, Gained: c.Gained, Lost: c.Lost}
			all.Effects = append(all.Effects, effects[k])
		}
		effects[k].Users = append(effects[k].Users, c.User)
		fmt.Fprintln(digest, c.User, k)

		nearRoot := k.where != "on" && strings.Count(c.Path, "/") == 1
		several := names.Owner(c.User) != names.Owner(changes[0].User)
		all.weighty = all.weighty || k.lost != "" || nearRoot || several
		all.OwnLoss = all.OwnLoss || k.lost != "" && c.User == caller
	}
	// Losses come first, so that none of them is left out for a gain.
	slices.SortStableFunc(all.Effects, func(a, b *effect) int {
		return cmp.Or(min(b.Lost.Len(), 1)-min(a.Lost.Len(), 1), aclpath.Compare(a.Path, b.Path))
	})
	all.Omitted = max(len(all.Effects)-mostEffects, 0)
	all.Effects = all.Effects[:len(all.Effects)-all.Omitted]
	all.Digest = fmt.Sprintf("%x", digest.Sum(nil))
	return all
}
