package access_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/privilege"
)

var (
	somePaths   = []string{"/", "/vms", "/vms/100", "/vms/100/disk", "/vms/101", "/pool", "/pool/dev", "/pool/dev/web"}
	someTokens  = []string{"joe@pve!sep", "ann@pve!sep", "ann@pve!full"}
	someHolders = append([]string{"joe@pve", "ann@pve", "bob@pve"}, someTokens...)
	someMembers = append([]string{"@ops", "@dev"}, someHolders...)
	// None has Permissions.Modify, whose holder may hand out anything.
	someRoles = []string{"NoAccess", "Owner", "Owner", "Power", "Console", "Both"}
)

func drawSite(t *testing.T, r *rapid.T, fixed string) *site {
	text := `token:joe@pve!sep:0:1:
token:ann@pve!sep:0:1:
token:ann@pve!full:0:0:
group:ops:ann@pve,joe@pve:
group:dev:ann@pve,bob@pve:
pool:dev::100:
pool:dev/web::101:
role:Owner:VM.Allocate,Pool.Allocate,VM.Console:
role:Power:VM.PowerMgmt:
role:Console:VM.Console:
role:Both:VM.Console,VM.PowerMgmt:
` + fixed
	for range rapid.IntRange(0, 10).Draw(r, "entries") {
		text += fmt.Sprintf("acl:%d:%s:%s:%s:\n", rapid.IntRange(0, 1).Draw(r, "propagate"), pick(r, somePaths), pick(r, someMembers), pick(r, someRoles))
	}
	return open(t, people("joe ann bob", text), quiet)
}

func pick[T any](r *rapid.T, from []T) T { return rapid.SampledFrom(from).Draw(r, "choice") }

// requireWithin asks Allowed alone, so that it shares nothing with the rules under test.
func requireWithin(r *rapid.T, before *acl.Policy, actor string, gained func(path string, p privilege.Name) bool) {
	for _, named := range somePaths {
		for _, path := range []string{named, named + "/other"} {
			for _, p := range []privilege.Name{privilege.VMAllocate, privilege.PoolAllocate, privilege.VMConsole, privilege.VMPowerMgmt} {
				require.False(r, gained(path, p) && !before.Allowed(actor, path, p), "%s on %s", p, path)
			}
		}
	}
}

func TestASharerBringsAboutNoGainBeyondTheirOwn(t *testing.T) {
	outcomes := map[bool]int{}
	testkit.Property(t, func(r *rapid.T) {
		s := drawSite(t, r, "acl:1:/:joe@pve,joe@pve!sep:Owner:\n")
		defer s.Close()
		for range 15 {
			actor, before := pick(r, []string{"joe@pve", "joe@pve!sep"}), s.Checker().Policy()
			kind := pick(r, []func(string, string, string) change{grant, grantHere, revoke})
			path, member, role := pick(r, somePaths), pick(r, someMembers), pick(r, someRoles)
			if entries, _ := s.Admin().Grants(); len(entries) > 0 && rapid.Bool().Draw(r, "existing") {
				e := pick(r, entries)
				path, member, role = e.Path, pick(r, e.Members), pick(r, e.Roles)
			}
			err := s.As(actor).Update(t.Context(), kind(path, member, role))
			if outcomes[err == nil]++; err != nil {
				require.ErrorIs(r, err, access.ErrDenied)
			}
			requireWithin(r, before, actor, func(path string, p privilege.Name) bool {
				return slices.ContainsFunc(someHolders, func(who string) bool { return s.Checker().Allowed(who, path, p) && !before.Allowed(who, path, p) })
			})
		}
	})
	assert.Greater(t, min(outcomes[true], outcomes[false]), 100, "both must be tried")
}

func TestATokenObtainsNoTokenBeyondItsOwn(t *testing.T) {
	const actor = "joe@pve!sep"
	outcomes := map[bool]int{}
	testkit.Property(t, func(r *rapid.T) {
		s := drawSite(t, r, "acl:1:/access:joe@pve,joe@pve!sep:PVEUserAdmin:\n")
		defer s.Close()
		before, obtained := s.Checker().Policy(), []string{actor}
		for i := range 8 {
			token := pick(r, slices.Concat(someTokens, obtained))
			fields, getsSecret := pick(r, []access.TokenChange{full, {Full: new(false)}}), true
			var c change
			switch pick(r, []string{"add", "change", "regenerate"}) {
			case "add":
				token = fmt.Sprintf("%s!new%d", pick(r, someHolders[:3]), i)
				c = addToken(nil, token, fields)
			case "change":
				c, getsSecret = changeToken(token, fields), false
			default:
				c = regenerate(nil, token)
			}
			err := s.As(actor).Update(t.Context(), c)
			if outcomes[err == nil]++; err != nil {
				require.ErrorIs(r, err, access.ErrDenied)
			} else if getsSecret {
				obtained = append(obtained, token)
			}
			requireWithin(r, before, actor, func(path string, p privilege.Name) bool {
				return slices.ContainsFunc(obtained, func(token string) bool { return s.Checker().Allowed(token, path, p) })
			})
		}
	})
	assert.Greater(t, min(outcomes[true], outcomes[false]), 50, "both must be tried")
}
