package main

import (
	"context"
	"encoding/json"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/metrics"
	"github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
	"github.com/open-policy-agent/opa/v1/util"
)

// One rule, in which every step is a look-up by key.
const opaPolicy = `package bench

allow if {
	grant := data.vms[input.path]
	data.users[input.user][grant.group]
	data.roles[grant.role][input.privilege]
}`

var opa = engine{name: "OPA", write: opaData, load: loadOPA}

func opaData(w *workload) []byte {
	type set map[string]bool
	setOf := func(names []string) set {
		s := set{}
		for _, name := range names {
			s[name] = true
		}
		return s
	}
	data := struct {
		Users map[string]set               `json:"users"`
		Roles map[string]set               `json:"roles"`
		VMs   map[string]map[string]string `json:"vms"`
	}{map[string]set{}, map[string]set{}, map[string]map[string]string{}}
	for user, groups := range w.groupsOf {
		data.Users[userID(user)] = setOf(mapped(groups, groupName))
	}
	for _, role := range roles {
		data.Roles[role.name] = setOf(role.privileges)
	}
	for number, vm := range w.vms {
		data.VMs[vmPath(number)] = map[string]string{"group": groupName(vm.group), "role": roles[vm.role].name}
	}
	return must(json.Marshal(data))
}

// loadOPA prepares the query, and keeps data and input in OPA's own form so that
// a decision converts nothing.
func loadOPA(file []byte) (decider, error) {
	var data map[string]any
	if err := util.UnmarshalJSON(file, &data); err != nil {
		return nil, err
	}
	store := inmem.NewFromObjectWithOpts(data, inmem.OptRoundTripOnWrite(false), inmem.OptReturnASTValuesOnRead(true))
	ctx := context.Background()
	query, err := rego.New(rego.Query("data.bench.allow"), rego.Module("bench.rego", opaPolicy), rego.Store(store)).PrepareForEval(ctx)
	if err != nil {
		return nil, err
	}
	user, path, privilege := ast.StringTerm("user"), ast.StringTerm("path"), ast.StringTerm("privilege")
	return func(r *request) bool {
		input := ast.NewObject(ast.Item(user, ast.StringTerm(r.user)), ast.Item(path, ast.StringTerm(r.path)), ast.Item(privilege, ast.StringTerm(r.privilege)))
		return must(query.Eval(ctx, rego.EvalParsedInput(input), rego.EvalMetrics(metrics.NoOp()))).Allowed()
	}, nil
}
