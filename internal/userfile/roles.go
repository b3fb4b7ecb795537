package userfile

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Roles are two sorted lists, joined by commas, with no role in both.
type Roles struct {
	Fixed, Propagating string
	// Ends has "role=second" for each of those that ends, in the same form.
	Ends string
}

// Terms are those on which a role is given.
type Terms struct {
	Propagating bool
	Expire      int64 // the first second without the role; 0 is never
}

// NewRoles is the reverse of [Roles.Terms].
func NewRoles(given map[string]Terms) Roles {
	var fixed, propagating, ends []string
	for _, role := range slices.Sorted(maps.Keys(given)) {
		terms := given[role]
		if terms.Propagating {
			propagating = append(propagating, role)
		} else {
			fixed = append(fixed, role)
		}
		if terms.Expire != 0 {
			ends = append(ends, role+"="+strconv.FormatInt(terms.Expire, 10))
		}
	}
	return Roles{strings.Join(fixed, ","), strings.Join(propagating, ","), strings.Join(ends, ",")}
}

// Terms returns a new map with those of each role.
func (r Roles) Terms() map[string]Terms {
	given := map[string]Terms{}
	for _, role := range Split(r.Fixed) {
		given[role] = Terms{}
	}
	for _, role := range Split(r.Propagating) {
		given[role] = Terms{Propagating: true}
	}
	for _, end := range Split(r.Ends) {
		at := strings.LastIndexByte(end, '=')
		if terms, listed := given[end[:at]]; listed {
			terms.Expire, _ = strconv.ParseInt(end[at+1:], 10, 64)
			given[end[:at]] = terms
		}
	}
	return given
}

// Lines returns the list of roles of each acl line that it takes to give r.
func (r Roles) Lines() map[Terms]string {
	lists := map[Terms][]string{}
	for role, terms := range r.Terms() {
		lists[terms] = append(lists[terms], role)
	}
	lines := make(map[Terms]string, len(lists))
	for terms, list := range lists {
		slices.Sort(list)
		lines[terms] = strings.Join(list, ",")
	}
	return lines
}

// Split returns the names in one of the lists.
func Split(list string) []string {
	if list == "" {
		return nil
	}
	return strings.Split(list, ",")
}

// All returns the roles of both lists, also those that have ended.
func (r Roles) All() []string { return append(Split(r.Fixed), Split(r.Propagating)...) }

// IsZero reports whether there is no role.
func (r Roles) IsZero() bool { return r.Fixed == "" && r.Propagating == "" }

// Without takes roles out.
func (r Roles) Without(roles ...string) Roles {
	given := r.Terms()
	for _, role := range roles {
		delete(given, role)
	}
	return NewRoles(given)
}

// With is WithTerms for roles that do not end.
func (r Roles) With(propagating bool, roles ...string) Roles {
	return r.WithTerms(Terms{Propagating: propagating}, roles...)
}

// WithTerms gives roles, in place of any terms that they had.
func (r Roles) WithTerms(terms Terms, roles ...string) Roles {
	given := r.Terms()
	for _, role := range roles {
		given[role] = terms
	}
	return NewRoles(given)
}
