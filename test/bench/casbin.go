package main

import (
	"bytes"
	"fmt"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	stringadapter "github.com/casbin/casbin/v2/persist/string-adapter"
)

const casbinCommon = `
[request_definition]
r = sub, obj, act
[policy_effect]
e = some(where (p.eft == allow))
`

// casbinByRules is the usual RBAC model, with a rule for each VM.
var casbinByRules = engine{
	name: "Casbin (rules)", scans: true,
	write: func(w *workload) []byte {
		return casbinFile(w, "g2, %s, %s\n", "p, %s, %s, %s\n")
	},
	load: loadCasbin(`
[policy_definition]
p = sub, obj, role
[role_definition]
g = _, _
g2 = _, _
[matchers]
m = r.obj == p.obj && g(r.sub, p.sub) && g2(p.role, r.act)`),
}

// casbinByRoles moves the grants into the role graph, which is indexed. Casbin
// remembers each answer of g, so repeated requests flatter it.
var casbinByRoles = engine{
	name: "Casbin (roles)",
	write: func(w *workload) []byte {
		return casbinFile(w, "p, %s, %s\n", "g, %s, %s|%s\n")
	},
	load: loadCasbin(casbinRoleModel),
}

const casbinRoleModel = `
[policy_definition]
p = role, act
[role_definition]
g = _, _
[matchers]
m = r.act == p.act && g(r.sub, r.obj + "|" + p.role)`

func casbinFile(w *workload, roleLine, grantLine string) []byte {
	var file bytes.Buffer
	for user, groups := range w.groupsOf {
		for _, group := range groups {
			fmt.Fprintf(&file, "g, %s, %s\n", userID(user), groupName(group))
		}
	}
	for _, role := range roles {
		for _, privilege := range role.privileges {
			fmt.Fprintf(&file, roleLine, role.name, privilege)
		}
	}
	for number, vm := range w.vms {
		fmt.Fprintf(&file, grantLine, groupName(vm.group), vmPath(number), roles[vm.role].name)
	}
	return file.Bytes()
}

func loadCasbin(definition string) func([]byte) (decider, error) {
	return func(file []byte) (decider, error) {
		m, err := model.NewModelFromString(casbinCommon + definition)
		if err != nil {
			return nil, err
		}
		enforcer, err := casbin.NewEnforcer(m, stringadapter.NewAdapter(string(file)))
		if err != nil {
			return nil, err
		}
		enforcer.SetAdapter(nil) // its copy of the file is not part of the policy's size
		return func(r *request) bool { return must(enforcer.Enforce(r.user, r.path, r.privilege)) }, nil
	}
}
