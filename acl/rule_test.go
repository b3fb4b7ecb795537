package acl_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const audit = privilege.VMAudit

var rulesAsJSON = map[string]acl.Rule{
	`["perm","/vms/{vmid}",["VM.Audit"]]`:                                  acl.Perm("/vms/{vmid}", audit),
	`["perm","/pool/{p}",["VM.Audit","A"],"any",1,"require_param","p"]`:    acl.PermAny("/pool/{p}", audit, "A").RequireParam("p"),
	`["and",["perm-modify","{path}"],["perm-modify",""]]`:                  acl.And(acl.PermModify("{path}"), acl.PermModify("")),
	`["or",["userid-param","self"],["userid-param","Realm.AllocateUser"]]`: acl.Or(acl.Self(), acl.RealmAllocateUser()),
	`["userid-group",["VM.Audit"]]`:                                        acl.UserGroup(audit),
	`["userid-group",["VM.Audit"],"groups_param","create"]`:                acl.UserGroupCreate(audit),
	`["userid-group",["VM.Audit"],"groups_param","update"]`:                acl.UserGroupUpdate(audit),
}

func TestRulesAsJSON(t *testing.T) {
	for text, rule := range rulesAsJSON {
		printed, err := json.Marshal(rule)
		require.NoError(t, err)
		assert.Equal(t, text, string(printed))
		var parsed acl.Rule
		require.NoError(t, json.Unmarshal([]byte(text), &parsed))
		assert.Equal(t, rule, parsed)
	}
	for text, want := range map[string]acl.Rule{
		`["perm", "/", ["VM.Audit"], "require-param", "x", "any", 0]`: acl.Perm("/", audit).RequireParam("x"),
		`["userid-group", ["VM.Audit"], "groups_param", 1]`:           acl.UserGroupCreate(audit),
	} {
		parsed, err := acl.ParseRule([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, want, parsed)
	}
}

func nested(depth int) []byte {
	return []byte(strings.Repeat(`["and",`, depth-1) + `["userid-param","self"]` + strings.Repeat("]", depth-1))
}

func TestMalformedRules(t *testing.T) {
	for _, text := range []string{``, `null`, `{}`, `[]`, `["and"]`, `["or"]`, `["or",null]`, `["not",["and"]]`, `["perm"]`, `["perm","/"]`,
		`["perm","/",[]]`, `["perm","/","A"]`, `["perm","/",[null]]`, `["perm","",["A"]]`, `["perm","/a/..",["A"]]`, `["perm","/a{b}",["A"]]`,
		`["perm","/{}",["A"]]`, `["perm","/{a",["A"]]`, `["perm","/",["A"],"any"]`, `["perm","/",["A"],"any",2]`, `["perm","/",["A"],"all",1]`,
		`["perm","/",["A"],"any",0,"any",1]`, `["perm-modify"]`, `["perm-modify",null]`, `["perm-modify","/",1]`, `["userid-param","other"]`,
		`["userid-group",["A"],"groups_param","x"]`, `["userid-param","self"] x`, string(nested(33)), string(nested(320)),
	} {
		_, err := acl.ParseRule([]byte(text))
		assert.ErrorContains(t, err, "invalid check tree", text)
	}
	_, err := acl.ParseRule(nested(32))
	require.NoError(t, err)

	for _, rule := range []acl.Rule{{}, acl.And(), acl.Perm("/"), acl.Self().RequireParam("x"), acl.Or(acl.Perm("/", audit), acl.Perm("..", audit))} {
		assert.Error(t, rule.Validate(nil))
		assert.ErrorIs(t, compile(t, "").Check(config.Root, rule, nil), acl.ErrDenied)
	}
	assert.ErrorContains(t, acl.Or(acl.Self(), acl.Perm("/", "VM.Audti")).Validate(privilege.PVE7()), "did you mean VM.Audit?")
}

func TestValuesCannotMoveACheck(t *testing.T) {
	policy := compile(t, accounts+`acl:1:/vms/101:a@pve:Administrator:
acl:1:/vms/100/x:a@pve:Administrator:
acl:0:/vms:a@pve:Administrator:
acl:0:/pool:a@pve:Administrator:
acl:1:/pool/p/q:a@pve:Administrator:
acl:1:/access:a@pve:Administrator:`)
	check := func(rule acl.Rule, value string) error {
		return policy.Check("a@pve", rule, params(map[string]string{"vmid": value, "other": "101"}))
	}
	for _, rule := range []acl.Rule{acl.Perm("/vms/{vmid}", audit), acl.PermModify("/vms/{vmid}")} {
		require.NoError(t, check(rule, "101"))
		for _, value := range []string{"100/../101", "100/x", "", "{vmid}", "{other}", ".", "..", "/", "/101", "101/", "0101", "%31%30%31"} {
			assert.ErrorIs(t, check(rule, value), acl.ErrDenied, value)
		}
	}
	for template, good := range map[string]string{"/vms/{vmid...}": "100/x", "/pool/{vmid}": "p/q", "{vmid}": "/vms/101"} {
		assert.NoError(t, check(acl.Perm(template, audit), good))
		for _, value := range []string{"", "/", "//", "../vms/101", "x/.."} {
			assert.ErrorIs(t, check(acl.Perm(template, audit), value), acl.ErrDenied, value)
		}
	}
	assert.NoError(t, check(acl.PermModify("{vmid}"), ""), "an empty path means /access")
	assert.Error(t, check(acl.Perm("/vms/101", audit).RequireParam("vmid"), ""))
}

func TestDenialSaysWhatWasMissing(t *testing.T) {
	policy := compile(t, accounts+"token:root@pam!tf:0:0:\nacl:1:/:a@pve:PVEAuditor:")
	rule := acl.Or(acl.Perm("/vms/{vmid}", audit, privilege.VMClone), acl.PermModify("/vms/{vmid}"), acl.Self())
	var denial *acl.Denial
	require.ErrorAs(t, policy.Check("a@pve", rule, params(map[string]string{"vmid": "7"})), &denial)
	assert.Equal(t, acl.ReasonMissingPrivilege, denial.Reason)
	assert.Equal(t, []acl.Failure{
		{Reason: acl.ReasonMissingPrivilege, Path: "/vms/7", Missing: privilege.NewSet(privilege.VMClone)},
		{Reason: acl.ReasonMissingPrivilege, Path: "/vms/7", Missing: privilege.NewSet(privilege.PermissionsModify, privilege.VMAllocate), Any: true},
		{Reason: acl.ReasonInvalidParameter, Detail: `the parameter "userid" is missing`},
	}, denial.Failures)

	assert.NoError(t, policy.Check(config.Root, rule, nil))
	assert.Error(t, policy.Check("root@pam!tf", rule, nil), "a token of root has no bypass")
	assert.Error(t, policy.Check("a@pve!tf", acl.Self(), params(map[string]string{"userid": "a@pve!tf"})))
}
