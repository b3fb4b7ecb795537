package main

import (
	"net/http"
	"slices"

	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/privilege"
)

type machine struct{ ID, Name, Comment string }

var machines = []machine{
	{"100", "www", "The public web site"},
	{"101", "staging-web", "The next release"},
	{"102", "staging-db", "Reloaded every night"},
	{"103", "build", "Runs the tests"},
	{"104", "payroll", "Not for developers"},
}

func (a *app) showMachines(w http.ResponseWriter, r *http.Request) {
	type row struct {
		machine
		Running, MayPower bool
	}
	var rows []row
	checker, user := a.m.Checker(), caller(r)
	a.mu.Lock()
	for _, m := range machines {
		if path := "/vms/" + m.ID; checker.Allowed(user, path, privilege.VMAudit) {
			rows = append(rows, row{m, a.running[m.ID], checker.Allowed(user, path, privilege.VMPowerMgmt)})
		}
	}
	a.mu.Unlock()
	a.render(w, r, "machines", rows, nil)
}

// power checks no permission: the guard has.
func (a *app) power(on bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id := guard.Param(r.Context(), "vmid")
		if !slices.ContainsFunc(machines, func(m machine) bool { return m.ID == id }) {
			http.NotFound(w, r)
			return
		}
		a.mu.Lock()
		a.running[id] = on
		a.mu.Unlock()
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
}
