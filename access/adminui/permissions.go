package adminui

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/aclpath"
)

// branch is a path in the drawn tree.
type branch struct {
	Path     string
	Entries  []entry
	Omitted  int // entries
	MayGrant bool
	Below    []*branch
}

// entry is one role of one member.
type entry struct {
	access.Grant
	Member, Role string
	MayRevoke    bool
}

// Expired is by this machine's clock.
func (e entry) Expired() bool { return !e.Expire.IsZero() && !time.Now().Before(e.Expire) }

type permissionsPage struct {
	Above    []string // the paths that lead to the tree
	Tree     *branch
	Empty    bool
	Pager    pager
	MayGrant bool
}

// mostEntries is how many rows one of a page's grants may fill.
const mostEntries = 20

func showPermissions(v *visit) error {
	top, err := aclpath.Clean(cmp.Or(v.param("path"), "/"))
	if err != nil {
		return mistake("path", sentence(err.Error()))
	}
	q := v.search()
	q.Under = top
	grants, err := v.admin.FindGrants(q)
	if err != nil {
		return err
	}
	levels := levelsOf(top)
	page := permissionsPage{
		Above: levels[:len(levels)-1], Tree: &branch{Path: top}, Empty: len(grants.Items) == 0,
		Pager: v.pager("Search paths, members and roles", grants.Next), MayGrant: len(v.grantPaths()) > 0,
	}
	for _, g := range grants.Items {
		page.Tree.reach(g.Path).add(g, q.Text)
	}
	v.offerChanges(page.Tree, map[[2]string]bool{})
	return v.show("Permissions", part{"permissions", page})
}

// levelsOf returns the paths from "/" down to a clean path.
func levelsOf(path string) (levels []string) {
	for ; path != ""; path = aclpath.Parent(path) {
		levels = append(levels, path)
	}
	slices.Reverse(levels)
	return levels
}

// reach returns the branch of a path, and grows it if need be. Paths come in the
// order of the tree, so only the last branch of a level can lead there.
func (b *branch) reach(path string) *branch {
	for _, level := range levelsOf(path)[len(levelsOf(b.Path)):] {
		if len(b.Below) == 0 || b.Below[len(b.Below)-1].Path != level {
			b.Below = append(b.Below, &branch{Path: level})
		}
		b = b.Below[len(b.Below)-1]
	}
	return b
}

// add shows those rows of a grant that a search is for.
func (b *branch) add(g access.Grant, wanted string) {
	wanted = strings.ToLower(wanted)
	matches := func(name string) bool { return strings.Contains(strings.ToLower(name), wanted) }
	room := mostEntries
	for _, role := range g.Roles {
		whole := matches(g.Path) || matches(role)
		for _, member := range g.Members {
			switch {
			case !whole && !matches(member):
			case room == 0:
				b.Omitted++
			default:
				b.Entries, room = append(b.Entries, entry{Grant: g, Member: member, Role: role}), room-1
			}
		}
	}
}

// offerChanges rehearses once for each role, and for each set of privileges that the
// caller holds where it is given.
func (v *visit) offerChanges(b *branch, known map[[2]string]bool) {
	b.MayGrant = v.mayGrantOn(b.Path)
	own, _ := v.policy().Permissions(v.user, b.Path) // nothing is granted on a path that is not valid
	for i, e := range b.Entries {
		key := [2]string{e.Role, own.Held.String()}
		if _, tried := known[key]; !tried && b.MayGrant {
			known[key] = v.may(func(tx *access.Tx) error {
				return tx.Revoke(access.Grant{Path: b.Path, Members: one(e.Member), Roles: one(e.Role)})
			})
		}
		b.Entries[i].MayRevoke = b.MayGrant && known[key]
	}
	for _, below := range b.Below {
		v.offerChanges(below, known)
	}
}
