// Owncatalog is a backup daemon with privileges, roles and paths of its own. It
// serves on loopback, calls itself with two API tokens, and prints the answers.
//
//	go run ./examples/owncatalog
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const (
	backupRead    privilege.Name = "Backup.Read"
	backupRun     privilege.Name = "Backup.Run"
	backupRestore privilege.Name = "Backup.Restore"
)

var definition = privilege.Definition{
	Name:       "backups",
	Privileges: []privilege.Name{backupRead, backupRun, backupRestore},
	Roles: map[string][]privilege.Name{
		"Viewer":   {backupRead},
		"Operator": {backupRead, backupRun, backupRestore},
	},
}

func routes(m *access.Manager) http.Handler {
	g, mux := guard.New(m, guard.WithRouteParamsOnly()), http.NewServeMux()
	work := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(w, "done for", guard.Caller(r.Context()))
	})
	mux.Handle("GET /repos/{repo}", g.Require(acl.Perm("/repos/{repo}", backupRead), work))
	mux.Handle("POST /repos/{repo}/run", g.Require(acl.Perm("/repos/{repo}", backupRun), work))
	mux.Handle("POST /repos/{repo}/restore/{host}", g.Require(acl.And(
		acl.Perm("/repos/{repo}", backupRead),
		acl.Perm("/hosts/{host}", backupRestore),
	), work))
	return mux
}

// seed makes one user with a full token and a separated one, all or nothing.
func seed(ctx context.Context, m *access.Manager) (secrets map[string]string, err error) {
	err = m.Admin().Update(ctx, func(tx *access.Tx) error {
		userErr := tx.AddUser("ops@pve", access.UserChange{})
		cron, cronErr := tx.AddToken("ops@pve!cron", access.TokenChange{Full: new(true)})
		status, statusErr := tx.AddToken("ops@pve!status", access.TokenChange{})
		secrets = map[string]string{"ops@pve!cron": cron, "ops@pve!status": status}
		return errors.Join(userErr, cronErr, statusErr,
			tx.Grant(access.Grant{Path: "/repos", Members: []string{"ops@pve"}, Roles: []string{"Operator"}}),
			tx.Grant(access.Grant{Path: "/repos/payroll", Members: []string{"ops@pve"}, Roles: []string{privilege.NoAccess}}),
			tx.Grant(access.Grant{Path: "/hosts/staging", Members: []string{"ops@pve"}, Roles: []string{"Operator"}}),
			tx.Grant(access.Grant{Path: "/repos", Members: []string{"ops@pve!status"}, Roles: []string{"Viewer"}}))
	})
	return secrets, err
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	catalog, err := privilege.NewCatalog(definition)
	if err != nil {
		return err
	}
	// A real daemon passes config.Dir("/etc/backupd"), which pveum can then manage.
	m, err := access.Open(ctx, config.Memory(nil), access.Options{Catalog: catalog, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer m.Close()
	secrets, err := seed(ctx, m)
	if err != nil {
		return err
	}
	server := httptest.NewServer(routes(m))
	defer server.Close()

	for _, call := range []struct{ token, method, path string }{
		{"ops@pve!cron", "POST", "/repos/mail/run"},
		{"ops@pve!cron", "POST", "/repos/payroll/run"},
		{"ops@pve!cron", "POST", "/repos/mail/restore/staging"},
		{"ops@pve!cron", "POST", "/repos/mail/restore/production"},
		{"ops@pve!status", "GET", "/repos/mail"},
		{"ops@pve!status", "POST", "/repos/mail/run"},
	} {
		request, err := http.NewRequestWithContext(ctx, call.method, server.URL+call.path, nil)
		if err != nil {
			return err
		}
		request.Header.Set("Authorization", "PVEAPIToken="+call.token+"="+secrets[call.token])
		response, err := server.Client().Do(request)
		if err != nil {
			return err
		}
		response.Body.Close()
		fmt.Printf("%d %s: %s %s\n", response.StatusCode, call.token, call.method, call.path)
	}
	return nil
}
