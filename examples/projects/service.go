package main

import (
	"database/sql"
	"net/http"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

const (
	read   privilege.Name = "Project.Read"
	list   privilege.Name = "Project.List" // puts it among "my projects"
	build  privilege.Name = "Project.Build"
	create privilege.Name = "Project.Create"
	manage privilege.Name = "Project.Manage"
)

var catalog = privilege.Definition{
	Name:       "ci",
	Additive:   true,
	Privileges: []privilege.Name{read, list, build, create, manage},
	Roles: map[string][]privilege.Name{
		"Visitor":   {read},
		"Viewer":    {read, list},
		"Developer": {read, list, build, create},
		"Owner":     {read, list, build, create, manage, privilege.GroupAllocate, privilege.SysModify},
	},
	// Owners share what they hold. With Permissions.Modify they could deny the administrator.
	Substitutes: map[string]privilege.Name{"/orgs": manage},
}

type service struct {
	m    *access.Manager
	db   *sql.DB
	mail func(to, text string)
}

func (s *service) routes() http.Handler {
	g := guard.New(s.m, guard.WithRouteParamsOnly(), guard.WithBearer())
	open := guard.New(s.m, guard.WithRouteParamsOnly(), guard.WithBearer(), guard.WithAnonymous())
	do := func(handle func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if err := handle(w, r); err != nil {
				g.Refuse(w, r, err)
			}
		}
	}
	const org, project = "/orgs/{org}", "/orgs/{org}/{project}"
	mux := http.NewServeMux()
	mux.Handle("/admin/", adminui.New(s.m, adminui.Options{Prefix: "/admin", Name: "CI"}))
	mux.Handle("POST /join", do(s.join))
	mux.Handle("POST /login", do(s.logIn))
	mux.Handle("POST /tokens", g.Authenticate(do(s.addToken)))
	mux.Handle("GET /projects", g.Authenticate(do(s.myProjects)))
	mux.Handle("POST /orgs", g.Require(acl.Perm("/orgs", manage), do(s.addOrg)))
	mux.Handle("PATCH "+org, g.Require(acl.Perm("/orgs", manage), do(s.renameOrg)))
	mux.Handle("POST "+org+"/teams", g.Require(acl.Perm(org, manage), do(s.addTeam)))
	mux.Handle("POST "+org+"/invitations", g.Require(acl.Perm(org, privilege.GroupAllocate), do(s.invite)))
	mux.Handle("POST "+org+"/projects", g.Require(acl.Perm(org, create), do(s.addProject)))
	mux.Handle("GET "+project, open.Require(acl.Perm(project, read), do(s.showProject)))
	mux.Handle("PATCH "+project, g.Require(acl.And(acl.Perm(org, create), acl.Perm(project, manage)), do(s.renameProject)))
	mux.Handle("POST "+project+"/builds", g.Require(acl.Perm(project, build), do(s.startBuild)))
	mux.Handle("POST "+project+"/access", g.Require(acl.Perm(project, manage), do(s.share)))
	return mux
}

func orgOf(r *http.Request) string     { return "/orgs/" + r.PathValue("org") }
func projectOf(r *http.Request) string { return orgOf(r) + "/" + r.PathValue("project") }

// asCaller makes a change that the library holds to the caller's own rights.
func (s *service) asCaller(r *http.Request, change func(*access.Tx) error) error {
	return s.m.As(guard.Caller(r.Context())).Update(r.Context(), change)
}

// forCaller makes one with the service's rights, so the route's rule is its only check.
func (s *service) forCaller(r *http.Request, change func(*access.Tx) error) error {
	return s.m.AdminFor(guard.Caller(r.Context())).Update(r.Context(), change)
}
