package main

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

func (a *app) showAccess(w http.ResponseWriter, r *http.Request, problem error) {
	users, usersErr := a.as(r).Users()
	groups, groupsErr := a.as(r).Groups()
	roles, rolesErr := a.as(r).Roles()
	grants, grantsErr := a.as(r).Grants()
	a.render(w, r, "access", struct {
		Users  []access.User
		Groups []access.Group
		Roles  []access.Role
		Grants []access.Grant
	}{users, groups, roles, grants}, errors.Join(problem, usersErr, groupsErr, rolesErr, grantsErr))
}

// changeEntry leaves it to the Manager to say who may grant what.
func (a *app) changeEntry(change func(*access.Tx, access.Grant) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		grant := access.Grant{
			Path: r.PostFormValue("path"), Members: []string{r.PostFormValue("member")}, Roles: []string{r.PostFormValue("role")},
			NoPropagate: r.PostFormValue("propagate") == "",
		}
		err := a.as(r).Update(r.Context(), func(tx *access.Tx) error { return change(tx, grant) })
		finish(w, r, err, "/access", a.showAccess)
	}
}

// showWhy is for auditors alone, since an explanation tells of the policy.
func (a *app) showWhy(w http.ResponseWriter, r *http.Request) {
	user, path := cmp.Or(r.FormValue("user"), caller(r)), cmp.Or(r.FormValue("path"), "/vms/101")
	asked := cmp.Or(privilege.Name(r.FormValue("privilege")), privilege.VMPowerMgmt)
	users, err := a.as(r).Users()
	a.render(w, r, "why", struct {
		Users      []access.User
		Privileges []privilege.Name
		Path       string
		Privilege  privilege.Name
		Answer     acl.Explanation
	}{users, slices.Collect(a.m.Catalog().Privileges().All()), path, asked, a.m.Checker().Policy().Explain(user, path, asked)}, err)
}
