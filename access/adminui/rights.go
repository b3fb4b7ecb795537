package adminui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/aclpath"
)

type rightsPage struct {
	Title, ID, Back string
	Path            string // that was asked about
	Rights          []acl.Permissions
	Pager           pager
	MayAudit        bool
}

// showRights lists the paths on which what somebody holds changes, or one path.
func showRights(v *visit) error {
	id := cmp.Or(v.param("id"), v.user)
	page := rightsPage{Title: "What " + id + " may do", ID: id, Back: v.about(id), MayAudit: v.mayAudit()}
	if id == v.user {
		page.Title = "What I may do"
	}
	if _, err := v.admin.Permissions(id, "/"); err != nil {
		return err
	}
	paths := v.turningPoints(id)
	if asked, err := v.policy().CleanPath(v.param("q")); err == nil && strings.HasPrefix(v.param("q"), "/") {
		paths = slices.DeleteFunc(paths, func(path string) bool { return path == asked || !aclpath.Within(path, asked) })
		paths, page.Path = slices.Insert(paths, 0, asked), asked
	}
	q := v.search()
	if page.Path != "" {
		q.Text = ""
	}
	shown := pageOf(paths, q, itself)
	for _, path := range shown.Items {
		held, err := v.admin.Permissions(id, path)
		if err != nil {
			return err
		}
		page.Rights = append(page.Rights, held...)
	}
	page.Pager = v.pager("Look up a path", shown.Next)
	return v.show(page.Title, part{"rights", page})
}

// turningPoints are the paths where a privilege starts or ends for somebody. Their
// number follows that person's entries, and not the size of the tree.
func (v *visit) turningPoints(id string) (paths []string) {
	policy := v.policy()
	seen := map[string]bool{}
	for priv := range v.m.Catalog().Privileges().All() {
		for _, subtree := range policy.Where(id, priv) {
			for _, path := range append(subtree.Except, subtree.Path) {
				if !seen[path] {
					seen[path], paths = true, append(paths, path)
				}
			}
		}
	}
	slices.SortFunc(paths, aclpath.Compare)
	return paths
}
