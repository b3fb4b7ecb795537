package adminui

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
)

const pageSize = 50

// search asks for the page of a list that the address names.
func (v *visit) search() access.Query {
	return access.Query{Text: v.param("q"), After: v.query.Get("after"), Limit: pageSize}
}

// pageOf searches a list that is at hand whole. text is what an item is found by.
func pageOf[T any](all []T, q access.Query, text func(T) string) (page access.Page[T]) {
	start, _ := strconv.Atoi(q.After) // anything else is the first page
	wanted := strings.ToLower(q.Text)
	for i := max(start, 0); i < len(all); i++ {
		if wanted != "" && !strings.Contains(strings.ToLower(text(all[i])), wanted) {
			continue
		}
		if len(page.Items) == q.Limit {
			page.Next = strconv.Itoa(i)
			break
		}
		page.Items = append(page.Items, all[i])
	}
	return page
}

func itself(s string) string { return s }

// pager is the search field above a list, and the links below it.
type pager struct {
	Label, Text string
	Action      string
	Kept        map[string]string // the page's other parameters
	First, Next string
}

func (v *visit) pager(label, next string) pager {
	p := pager{Label: label, Text: v.param("q"), Action: v.r.URL.Path, Kept: map[string]string{}}
	query := maps.Clone(v.query)
	query.Del("done")
	if query.Has("after") {
		query.Del("after")
		p.First = withQuery(p.Action, query)
	}
	for name := range query {
		if name != "q" {
			p.Kept[name] = query.Get(name)
		}
	}
	if next != "" {
		query.Set("after", next)
		p.Next = withQuery(p.Action, query)
	}
	return p
}

// Narrowed reports whether the page may lack some of the list.
func (p pager) Narrowed() bool { return p.Text != "" || p.First != "" }

const mostSuggestions = 12

// suggest completes a name for pages.js, so that no page has to hold them all.
func suggest(v *visit) error {
	q := access.Query{Text: v.param("q"), Limit: mostSuggestions}
	var ids []string
	for _, kind := range words(v.param("kind")) {
		more, err := v.suggestions(kind, q)
		if err != nil {
			return err
		}
		ids = append(ids, more...)
	}
	return sendJSON(v.w, http.StatusOK, append([]string{}, ids...))
}

func (v *visit) suggestions(kind string, q access.Query) (ids []string, err error) {
	switch kind {
	case "user":
		users, err := v.admin.FindUsers(q)
		return userIDs(users.Items), err
	case "token":
		wanted := q.Text
		q.Text, _, _ = strings.Cut(wanted, "!")
		users, err := v.admin.FindUsers(q)
		for _, user := range users.Items {
			for _, token := range user.Tokens {
				ids = append(ids, token.ID)
			}
		}
		return pageOf(ids, access.Query{Text: wanted, Limit: q.Limit}, itself).Items, err
	case "group", "@group":
		q.Text = strings.TrimPrefix(q.Text, "@")
		groups, err := v.admin.FindGroups(q)
		for _, group := range groups.Items {
			ids = append(ids, strings.TrimSuffix(kind, "group")+group.ID)
		}
		if kind == "@group" {
			ids = append(ids, pageOf([]string{"@" + config.AllUsers, "@" + config.Anyone}, q, itself).Items...)
		}
		return ids, err
	case "role":
		roles, err := v.admin.Roles()
		for _, role := range roles {
			ids = append(ids, role.ID)
		}
		return pageOf(ids, q, itself).Items, err
	case "path":
		ids, err = v.knownPaths(q)
		return pageOf(ids, q, itself).Items, err
	}
	return nil, errNoPage
}

// knownPaths are those of the catalog, and of what the caller may list.
func (v *visit) knownPaths(q access.Query) ([]string, error) {
	paths := v.m.Catalog().Definition().ListedPaths
	grants, err := v.admin.FindGrants(access.Query{Text: q.Text, Limit: pageSize})
	for _, g := range grants.Items {
		paths = append(paths, g.Path)
	}
	pools, _ := v.admin.Pools() // what fails here has failed above
	for _, pool := range pools {
		paths = append(paths, "/pool/"+pool.ID)
	}
	for _, realm := range v.realmsToManage() {
		paths = append(paths, "/access/realm/"+realm.ID)
	}
	if name, isGroup := strings.CutPrefix(q.Text, "/access/groups/"); isGroup {
		groups, _ := v.suggestions("group", access.Query{Text: name, Limit: q.Limit})
		for _, group := range groups {
			paths = append(paths, "/access/groups/"+group)
		}
	}
	slices.SortFunc(paths, aclpath.Compare)
	return slices.Compact(paths), err
}
