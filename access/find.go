package access

import (
	"cmp"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// Query asks for one page of a list.
type Query struct {
	// Text, if set, must be part of an id, a name, an e-mail address or a comment,
	// or of an entry's path, members or roles. Case does not count. The list is read
	// until the page is full, so a text that is rare costs more than the page.
	Text string
	// Under, if set, keeps the entries at or below a path, or the groups that belong there.
	Under string
	// After is the Next of the page before.
	After string
	// Limit is the most items on the page; the default is 50.
	Limit int
}

// Page is part of a list.
type Page[T any] struct {
	Items []T
	// Next is empty on the last page.
	Next string
}

const (
	usualLimit = 50
	everything = 1<<31 - 2
)

// FindUsers returns a page of [Admin.Users].
func (a *Admin) FindUsers(q Query) (Page[User], error) { return look(a, view.findUsers, q) }

// FindGroups returns a page of [Admin.Groups].
func (a *Admin) FindGroups(q Query) (Page[Group], error) { return look(a, view.findGroups, q) }

// FindGrants returns a page of [Admin.Grants].
func (a *Admin) FindGrants(q Query) (Page[Grant], error) { return look(a, view.findGrants, q) }

func (v view) tidy(q *Query) (err error) {
	if q.Text, q.Limit = names.Fold(q.Text), min(cmp.Or(q.Limit, usualLimit), everything); q.Limit < 0 {
		return public(fault.Invalidf("limit", "a limit cannot be negative"))
	}
	if q.Under != "" {
		q.Under, err = v.Engine.CleanPath(q.Under)
	}
	return public(fault.Invalid("path", err))
}

func (q Query) matches(texts ...string) bool {
	return q.Text == "" || slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(names.Fold(text), q.Text) })
}

// record is an item of a list that is sorted by id.
type record[T any] struct {
	id    string
	value T
}

// pageOf merges sorted lists, and reads no more of each than can be on the page.
func pageOf[T, Shown any](q Query, lists []iter.Seq2[string, T], keep func(string, T) bool, describe func(string, T) Shown) Page[Shown] {
	var found []record[T]
	for _, list := range lists {
		count := 0
		for id, value := range list {
			if id > q.After && keep(id, value) {
				if found, count = append(found, record[T]{id, value}), count+1; count > q.Limit {
					break
				}
			}
		}
	}
	slices.SortFunc(found, func(a, b record[T]) int { return strings.Compare(a.id, b.id) })
	found = slices.CompactFunc(found, func(a, b record[T]) bool { return a.id == b.id })
	page := Page[Shown]{Items: make([]Shown, 0, min(len(found), q.Limit))}
	if len(found) > q.Limit {
		found, page.Next = found[:q.Limit], found[q.Limit-1].id
	}
	for _, r := range found {
		page.Items = append(page.Items, describe(r.id, r.value))
	}
	return page
}

// subtrees returns, in the order of the tree, those within top outside of which the
// actor holds none of some privileges.
func (v view) subtrees(top string, privileges ...privilege.Name) (tops []string) {
	if v.IsRoot() {
		return []string{top}
	}
	who, known := v.Engine.Find(v.ID)
	if !known {
		return nil
	}
	paths := v.Engine.Atlas().AppendLandmarks([]string{top}, who.Members(), top)
	slices.SortFunc(paths, aclpath.Compare)
	for _, path := range paths {
		if len(tops) > 0 && aclpath.Within(path, tops[len(tops)-1]) {
			continue
		}
		at, _ := v.Engine.Locate(path)
		if v.Engine.CountHeld(who, at, privileges)+v.Engine.CountHeld(who, engine.Place{Node: at.Node}, privileges) > 0 {
			tops = append(tops, path)
		}
	}
	return tops
}

const groupsPath = "/access/groups"

// globalGroups yields, from an id on, those that belong to no path and on which the
// actor may hold one of some privileges.
func (v view) globalGroups(first string, privileges ...privilege.Name) iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for _, top := range v.subtrees(groupsPath, privileges...) {
			if id := strings.TrimPrefix(top, groupsPath+"/"); top != groupsPath {
				if comment, exists := v.File().Group(id); exists && !yield(id, comment) {
					return
				}
				continue
			}
			// Those that belong to a path start with "/", which sorts just before "0".
			for _, run := range [...][2]string{{first, "/"}, {max(first, "0"), "\xff"}} {
				for id, comment := range v.File().Groups(run[0]) {
					if id >= run[1] {
						break
					}
					if !yield(id, comment) {
						return
					}
				}
			}
		}
	}
}

func (v view) findUsers(q Query) (Page[User], error) {
	if err := v.tidy(&q); err != nil {
		return Page[User]{}, err
	}
	lists := []iter.Seq2[string, config.User]{v.File().UsersWith(q.Text, q.After)}
	if v.check(authority.ReadUsersOf, nil) != nil {
		lists = []iter.Seq2[string, config.User]{v.usersAmong(slices.Values([]string{v.ID}))}
		for group := range v.globalGroups("", privilege.UserModify, privilege.SysAudit) {
			if v.passes(authority.ReadUsersOf, "groups", group) {
				lists = append(lists, v.usersAmong(v.File().MembersFrom(group, q.After)))
			}
		}
	}
	return pageOf(q, lists, func(id string, u config.User) bool {
		return q.matches(id, u.FirstName+" "+u.LastName, u.Email, u.Comment) && v.passes(authority.ListUser, "userid", id)
	}, v.describeUser), nil
}

func (v view) usersAmong(ids iter.Seq[string]) iter.Seq2[string, config.User] {
	return func(yield func(string, config.User) bool) {
		for id := range ids {
			if user, exists := v.File().User(id); exists && !yield(id, user) {
				return
			}
		}
	}
}

func (v view) findGroups(q Query) (Page[Group], error) {
	if err := v.tidy(&q); err != nil {
		return Page[Group]{}, err
	}
	var lists []iter.Seq2[string, string]
	if q.Under == "" {
		lists = append(lists, v.globalGroups(q.After, privilege.UserModify, privilege.SysAudit, privilege.GroupAllocate))
	}
	for _, top := range v.subtrees(cmp.Or(q.Under, "/"), privilege.SysAudit, privilege.GroupAllocate, privilege.SysModify) {
		lists = append(lists, v.File().GroupsWithin(top, q.After))
	}
	return pageOf(q, lists, func(id, comment string) bool { return q.matches(id, comment) && v.listsGroup(id) }, v.describeGroup), nil
}

// findGrants has in Next how many of a path's entries have been shown, and then the path.
func (v view) findGrants(q Query) (page Page[Grant], _ error) {
	if err := v.tidy(&q); err != nil {
		return page, err
	}
	digits, first, _ := strings.Cut(cmp.Or(q.After, "0/"), "/")
	shown, err := strconv.Atoi(digits)
	if err != nil {
		return page, public(fault.Invalidf("after", "that is not where a page of entries ended"))
	}
	first = "/" + first
	tops := []string{cmp.Or(q.Under, "/")}
	if v.check(authority.Audit, nil) != nil {
		privileges := []privilege.Name{privilege.PermissionsModify}
		for _, s := range v.Engine.Substitutes() {
			privileges = append(privileges, s.Privilege)
		}
		tops = v.subtrees(tops[0], privileges...)
	}
	path, count := "", 0
	for _, top := range tops {
		for e := range v.File().EntriesWith(q.Text, top, first) {
			if !q.matches(slices.Concat([]string{e.Path}, e.Members, e.Roles)...) || !v.passes(authority.ListEntries, "path", e.Path) {
				continue
			}
			if len(page.Items) == q.Limit {
				page.Next = strconv.Itoa(count) + path
				return page, nil
			}
			if count++; e.Path != path {
				path, count = e.Path, 1
			}
			if e.Path != first || count > shown {
				page.Items = append(page.Items, Grant{Path: e.Path, Members: e.Members, Roles: e.Roles, NoPropagate: !e.Propagate, Expire: expiryTime(e.Expire)})
			}
		}
	}
	return page, nil
}
