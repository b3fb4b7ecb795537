package main

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"regexp"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
)

const pageSize = 20

var plainName = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,39}$`)

// write changes a row in the policy's own transaction, or else returns ifNone.
func write(tx *access.Tx, ifNone error, statement string, args ...any) error {
	q, err := sqlstore.Tx(tx.Context())
	if err != nil {
		return err
	}
	if err = q.QueryRowContext(tx.Context(), statement+" RETURNING 1", args...).Scan(new(int)); errors.Is(err, sql.ErrNoRows) {
		return ifNone
	}
	return err
}

// claim takes the form's name below parent with a statement, in which ?1 is that name,
// ?2 the organisation and ?3 the project. Nothing granted there earlier carries over.
func (s *service) claim(r *http.Request, parent, statement string, then func(tx *access.Tx, path string) error) error {
	name := r.FormValue("name")
	if !plainName.MatchString(name) {
		return &access.FieldError{Field: "name", Err: errors.New("a name has up to 40 small letters, digits and hyphens")}
	}
	return s.forCaller(r, func(tx *access.Tx) error {
		if err := write(tx, access.ErrExists, statement, name, r.PathValue("org"), r.PathValue("project")); err != nil {
			return err
		}
		return cmp.Or(tx.Forget(parent+"/"+name), then(tx, parent+"/"+name))
	})
}

func (s *service) addOrg(_ http.ResponseWriter, r *http.Request) error {
	return s.claim(r, "/orgs", `INSERT OR IGNORE INTO orgs VALUES (?1)`, func(tx *access.Tx, path string) error {
		owners := config.ScopedID(path, "owners")
		return cmp.Or(tx.AddGroup(owners, access.GroupChange{}), tx.Grant(access.Grant{Path: path, Members: []string{"@" + owners}, Roles: []string{"Owner"}}))
	})
}

func (s *service) addProject(_ http.ResponseWriter, r *http.Request) error {
	return s.claim(r, orgOf(r), `INSERT OR IGNORE INTO projects (org, name) SELECT name, ?1 FROM orgs WHERE name = ?2`, func(tx *access.Tx, path string) error {
		creator, err := config.ParseID(guard.Caller(r.Context())) // who may be a token
		if err == nil && r.FormValue("public") == "true" {
			err = tx.Grant(access.Grant{Path: path, Members: []string{"@" + config.Anyone}, Roles: []string{"Visitor"}})
		}
		return cmp.Or(err, tx.Grant(access.Grant{Path: path, Members: []string{creator.User()}, Roles: []string{"Owner"}}))
	})
}

func (s *service) renameOrg(_ http.ResponseWriter, r *http.Request) error {
	return s.claim(r, "/orgs", `UPDATE OR IGNORE orgs SET name = ?1 WHERE name = ?2 AND name != ?1`,
		func(tx *access.Tx, path string) error { return tx.Move(orgOf(r), path) })
}

func (s *service) renameProject(_ http.ResponseWriter, r *http.Request) error {
	return s.claim(r, orgOf(r), `UPDATE OR IGNORE projects SET name = ?1 WHERE org = ?2 AND name = ?3 AND name != ?1`,
		func(tx *access.Tx, path string) error { return tx.Move(projectOf(r), path) })
}

func (s *service) showProject(w http.ResponseWriter, r *http.Request) error {
	return reply(w, s.db.QueryRowContext(r.Context(), `SELECT format('%s has %d builds', path, builds) FROM projects WHERE path = ?`, projectOf(r)))
}

func (s *service) startBuild(w http.ResponseWriter, r *http.Request) error {
	return reply(w, s.db.QueryRowContext(r.Context(), `UPDATE projects SET builds = builds + 1 WHERE path = ? RETURNING 'build ' || builds`, projectOf(r)))
}

// myProjects has a path on each line. For the next page, send the last as "after".
func (s *service) myProjects(w http.ResponseWriter, r *http.Request) error {
	mine, argument := acl.SQLiteCondition(s.m.Checker().Policy().Where(guard.Caller(r.Context()), list), "projects", "path")
	return reply(w, s.db.QueryRowContext(r.Context(), `SELECT coalesce(group_concat(path, char(10) ORDER BY path), '') FROM
		(SELECT path FROM projects WHERE `+mine+` AND path > ? ORDER BY path LIMIT ?)`, argument, r.FormValue("after"), pageSize))
}

func reply(w http.ResponseWriter, row *sql.Row) error {
	var text string
	err := row.Scan(&text)
	if errors.Is(err, sql.ErrNoRows) {
		return access.ErrNotFound
	} else if err == nil {
		fmt.Fprintln(w, text)
	}
	return err
}
