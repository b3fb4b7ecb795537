package access_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

func TestSharing(t *testing.T) {
	const (
		owns     = "acl:1:/vms/100:joe@pve:PVEVMAdmin:\n"
		ownsHere = "acl:0:/vms/100:joe@pve:PVEVMAdmin:\n"
		hidden   = owns + "acl:1:/:ann@pve,off@pve,@empty:Administrator:\nacl:1:/vms/100:ann@pve,off@pve,@empty:PVEVMUser:\n"
	)
	for name, c := range map[string]struct {
		entries string
		change  change
		allowed bool
	}{
		"what he holds":                 {owns, grant("/vms/100", "ann@pve", "PVEVMUser"), true},
		"and takes it back":             {owns + "acl:1:/vms/100:ann@pve:PVEVMUser:\n", revoke("/vms/100", "ann@pve", "PVEVMUser"), true},
		"another path":                  {owns, grant("/vms/101", "ann@pve", "PVEVMUser"), false},
		"more than he holds":            {owns, grant("/vms/100", "ann@pve", "PVEAuditor"), false},
		"more for himself":              {owns, grant("/vms/100", "joe@pve", "Administrator"), false},
		"more for an empty group":       {owns, grant("/vms/100", "@empty", "Administrator"), false},
		"held without propagation":      {ownsHere, grantHere("/vms/100", "ann@pve", "PVEVMUser"), true},
		"propagating what does not":     {ownsHere, grant("/vms/100", "ann@pve", "PVEVMUser"), false},
		"past his own denial below":     {owns + "acl:1:/vms/100/disk:joe@pve:NoAccess:\n", grant("/vms/100", "ann@pve", "PVEVMUser"), false},
		"setting NoAccess":              {owns, grant("/vms/100", "ann@pve", "NoAccess"), false},
		"removing NoAccess":             {owns + "acl:1:/vms/100:ann@pve:NoAccess:\n", revoke("/vms/100", "ann@pve", "NoAccess"), false},
		"removing a mistyped one":       {owns + "acl:1:/vms/100:ann@pve:NoAcess:\n", revoke("/vms/100", "ann@pve", "NoAcess"), false},
		"uncovering a stronger role":    {hidden, revoke("/vms/100", "ann@pve", "PVEVMUser"), false},
		"uncovering it below":           {hidden, grantHere("/vms/100", "ann@pve", "PVEVMUser"), false},
		"for a disabled user":           {hidden, revoke("/vms/100", "off@pve", "PVEVMUser"), false},
		"for a token that is held back": {owns + "token:off@pve!t1:0:1:\nacl:1:/:off@pve!t1:Administrator:\nacl:1:/vms/100:off@pve!t1:PVEVMUser:\n", revoke("/vms/100", "off@pve!t1", "PVEVMUser"), false},
		"for members yet to come":       {hidden, revoke("/vms/100", "@empty", "PVEVMUser"), false},
		"uncovering a pool's role":      {owns + "acl:1:/pool/dev:ann@pve:Administrator:\nacl:1:/vms:ann@pve:NoAccess:\n", grant("/vms/100", "ann@pve", "PVEVMUser"), false},
		"a pool":                        {"acl:1:/pool/dev:joe@pve:PVEPoolAdmin,PVEVMUser:\n", grant("/pool/dev", "ann@pve", "PVEVMUser"), true},
		"a pool's member he is denied":  {"acl:1:/pool/dev:joe@pve:PVEPoolAdmin,PVEVMUser:\nacl:1:/vms/100:joe@pve:NoAccess:\n", grant("/pool/dev", "ann@pve", "PVEVMUser"), false},
		"with Permissions.Modify":       {"acl:0:/vms/100:joe@pve:Administrator:\n", each(grantHere("/vms/100", "ann@pve", "PVEVMUser"), grant("/vms/100", "ann@pve", "NoAccess")), true},
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, people("joe ann", "user:off@pve:0:0:\ngroup:empty:::\npool:dev::100::\n"+c.entries))
			if c.allowed {
				s.doAs(s.As("joe@pve"), c.change)
			} else {
				s.denies("joe@pve", c.change)
			}
		})
	}
}

func TestPoolMembersNeedTheRightOnEach(t *testing.T) {
	s := open(t, people("joe", `pool:dev::100::
pool:other::102::
acl:1:/pool/dev:joe@pve:PVEPoolAdmin:
acl:1:/pool/a/b:joe@pve:PVEPoolAdmin:
acl:1:/vms/101:joe@pve:PVEVMAdmin:
acl:1:/vms/102:joe@pve:PVEVMAdmin:
`))
	for _, c := range []change{
		changePool("dev", access.PoolChange{Add: []string{"/vms/101", "/vms/103"}}), changePool("dev", access.PoolChange{Remove: []string{"/vms/100"}}),
		changePool("dev", access.PoolChange{Add: []string{"/storage/local"}}), changePool("dev", access.PoolChange{Add: []string{"/access"}}),
		changePool("dev", access.PoolChange{Add: []string{"/vms/102"}, Move: true}), changePool("other", access.PoolChange{Add: []string{"/vms/101"}}),
		addPool("dev/new", "/vms/103"), addPool("a/b"),
	} {
		s.denies("joe@pve", c)
	}
	s.doAs(s.As("joe@pve"), changePool("dev", access.PoolChange{Add: []string{"/vms/101"}}))
	assert.Contains(t, s.file("user.cfg"), "pool:dev::100,101::\n")
	s.doAs(s.As("joe@pve"), changePool("dev", access.PoolChange{Remove: []string{"/vms/101"}}))
}

func TestAPoolIsNoWayToSetOrLiftNoAccess(t *testing.T) {
	for _, denied := range []string{"ann@pve", "@empty"} {
		for _, c := range []change{
			changePool("dev", access.PoolChange{Add: []string{"/vms/101"}}), changePool("dev", access.PoolChange{Remove: []string{"/vms/100"}}),
			changePool("other", access.PoolChange{Add: []string{"/vms/100"}, Move: true}), addPool("dev/web", "/vms/101"),
		} {
			s := open(t, people("joe ann", `group:empty:::
pool:dev::100::
pool:other::::
acl:1:/:joe@pve:PVEPoolAdmin,PVEVMAdmin:
acl:1:/vms:ann@pve,@empty:Administrator:
acl:1:/pool/dev:`+denied+":NoAccess:\n"))
			s.denies("joe@pve", c)
			s.doAs(s.As("joe@pve"), changePool("other", access.PoolChange{Add: []string{"/vms/102"}}))
			s.do(grant("/vms", "joe@pve", "Administrator"))
			s.doAs(s.As("joe@pve"), c)
		}
	}
}

func TestATokenGetsNoStrongerToken(t *testing.T) {
	const actor = "boss@pve!users"
	s := open(t, people("boss ann", `token:boss@pve!users:1800003600:1::
token:boss@pve!full:1800000060:0::
token:boss@pve!vms:1800000060:1::
token:boss@pve!empty:1800000060:1::
token:ann@pve!forever:0:0::
acl:1:/:boss@pve:Administrator:
acl:1:/access:boss@pve!users:PVEUserAdmin:
acl:1:/vms/100:boss@pve!vms:PVEVMUser:
`))
	soon, later := epoch.Add(time.Hour), epoch.Add(time.Hour+time.Second)
	fullUntil := access.TokenChange{Full: new(true), Expire: &soon}
	for _, c := range []change{
		addToken(nil, "boss@pve!new", fullUntil), changeToken(actor, full), changeToken("boss@pve!empty", full),
		regenerate(nil, "boss@pve!full"), regenerate(nil, "boss@pve!vms"), regenerate(nil, "ann@pve!forever"),
		changeToken("boss@pve!full", access.TokenChange{Expire: &soon}), changeToken(actor, access.TokenChange{Expire: &time.Time{}}),
		addToken(nil, "boss@pve!new", separated), addToken(nil, "boss@pve!new", access.TokenChange{Expire: &later}),
		each(enable("ann@pve", false), addToken(nil, "ann@pve!new", full)),
	} {
		s.denies(actor, c)
	}
	s.doAs(s.As(actor), each(addToken(nil, "boss@pve!new", access.TokenChange{Expire: &soon}), addToken(nil, "ann@pve!new", fullUntil),
		regenerate(nil, "boss@pve!empty"), regenerate(nil, actor), changeToken("boss@pve!full", access.TokenChange{Full: new(false)})))
	assert.False(t, s.Checker().Allowed("boss@pve!new", "/vms/100", privilege.VMAudit))

	s.do(each(grant("/nodes", "ann@pve", "PVEAuditor"), enable("ann@pve", false)))
	s.denies(actor, regenerate(nil, "ann@pve!new")) // she could be enabled again
}
