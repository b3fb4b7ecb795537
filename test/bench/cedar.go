package main

import (
	"encoding/json"
	"slices"

	"github.com/cedar-policy/cedar-go"
)

// One policy; the grants are attributes of entities, which are found by key.
const cedarPolicy = `permit (principal, action, resource) when { principal in resource.group && action in resource.role };`

var cedarGo = engine{name: "cedar-go", write: cedarEntities, load: loadCedar}

func cedarEntities(w *workload) []byte {
	type uid struct {
		Type string `json:"type"`
		ID   string `json:"id"`
	}
	type reference struct {
		Entity uid `json:"__entity"`
	}
	type entity struct {
		UID     uid                  `json:"uid"`
		Parents []uid                `json:"parents"`
		Attrs   map[string]reference `json:"attrs"`
	}
	group := func(group int) uid { return uid{"Group", groupName(group)} }
	var entities []entity
	add := func(id uid, attrs map[string]reference, parents []uid) {
		entities = append(entities, entity{id, append([]uid{}, parents...), attrs})
	}
	none := map[string]reference{}
	for user, groups := range w.groupsOf {
		add(uid{"User", userID(user)}, none, mapped(groups, group))
	}
	for number, vm := range w.vms {
		add(uid{"VM", vmPath(number)}, map[string]reference{"group": {group(vm.group)}, "role": {uid{"Action", roles[vm.role].name}}}, nil)
	}
	for _, privilege := range privileges {
		var parents []uid
		for _, role := range roles {
			if slices.Contains(role.privileges, privilege) {
				parents = append(parents, uid{"Action", role.name})
			}
		}
		add(uid{"Action", privilege}, none, parents)
	}
	return must(json.Marshal(entities))
}

func loadCedar(file []byte) (decider, error) {
	policies, err := cedar.NewPolicySetFromBytes("policy.cedar", []byte(cedarPolicy))
	if err != nil {
		return nil, err
	}
	var entities cedar.EntityMap
	if err := json.Unmarshal(file, &entities); err != nil {
		return nil, err
	}
	return func(r *request) bool {
		decision, _ := cedar.Authorize(policies, entities, cedar.Request{
			Principal: cedar.NewEntityUID("User", cedar.String(r.user)),
			Action:    cedar.NewEntityUID("Action", cedar.String(r.privilege)),
			Resource:  cedar.NewEntityUID("VM", cedar.String(r.path)),
		})
		return decision == cedar.Allow
	}, nil
}
