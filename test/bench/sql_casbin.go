package main

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/casbin/casbin/v2/persist"
	stringadapter "github.com/casbin/casbin/v2/persist/string-adapter"
)

// ruleTable is the least that a Casbin adapter can do: one prepared insert for
// each rule, into a table with the one index that removing a rule needs.
type ruleTable struct {
	persist.Adapter // loads from text
	insert          *sql.Stmt
}

func (t ruleTable) AddPolicy(_, ptype string, rule []string) error {
	_, err := t.insert.Exec(ptype, rule[0], rule[1])
	return err
}

// casbinGrants makes grants in the model of casbinByRoles, beside realmgate's tables.
func (in *installation) casbinGrants() *changer {
	db, file := in.pool(), string(casbinByRoles.write(in.w))
	must(db.Exec(`CREATE TABLE casbin_rule (ptype text NOT NULL, v0 text NOT NULL, v1 text NOT NULL)`))
	tx := must(db.Begin())
	for lines := range slices.Chunk(strings.Split(strings.TrimSpace(file), "\n"), 500) {
		rows := mapped(lines, func(line string) string { return "('" + strings.ReplaceAll(line, ", ", "', '") + "')" })
		must(tx.Exec(`INSERT INTO casbin_rule VALUES ` + strings.Join(rows, ", ")))
	}
	check(tx.Commit())
	must(db.Exec(`CREATE INDEX casbin_rule_index ON casbin_rule (ptype, v0, v1)`))

	table := ruleTable{stringadapter.NewAdapter(file), must(db.Prepare(`INSERT INTO casbin_rule VALUES ($1, $2, $3)`))}
	enforcer := must(casbin.NewSyncedEnforcer(must(model.NewModelFromString(casbinCommon+casbinRoleModel)), table))
	return &changer{
		change: func(i int) error {
			user, path := in.w.pair(i)
			if added, err := enforcer.AddGroupingPolicy(user, path+"|Owner"); !added {
				return errors.Join(err, fmt.Errorf("the grant %d was there", i))
			}
			return nil
		},
		holds: func(i int) bool {
			user, path := in.w.pair(i)
			var rows int
			check(db.QueryRow(`SELECT count(*) FROM casbin_rule WHERE ptype = 'g' AND v0 = $1 AND v1 = $2`, user, path+"|Owner").Scan(&rows))
			return rows == 1 && must(enforcer.Enforce(user, path, "VM.Allocate"))
		},
	}
}
