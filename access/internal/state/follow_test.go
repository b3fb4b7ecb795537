package state

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/privilege"
)

const sampleUsers = `user:ann@pve:1:0:::::
token:ann@pve!t:0:1::
user:joe@pve:1:2000:::::
group:/a~g:ann@pve::
group:g:ann@pve,joe@pve::
pool:p::1,2:s:
pool:p/q::3::
role:R:VM.Audit:
acl:1:/:@+users:R:
acl:1:/a:@/a~g,ann@pve!t:PVEVMUser,R:
acl:0:/pool/p:@g:NoAccess:
acl:1:/vms/1:joe@pve:NoAccess:1500:
`

// fuzzFollowing holds a file that came by an edit against the same bytes, parsed in full.
func fuzzFollowing[T any](f *testing.F, k kind[T], sample []byte, describe func(T) string) {
	for at := 0; at < len(sample); at += len(sample)/8 + 1 {
		f.Add(sample, uint16(at), uint8(at%2), "1", at%3 == 0)
	}
	f.Fuzz(func(t *testing.T, data []byte, offset uint16, remove uint8, insert string, asSplice bool) {
		first := k.parsed(data)
		if first.Err != nil {
			return
		}
		before := append([]byte{}, k.text(first.Value).Bytes()...) // only a file in order is followed
		from := int(offset) % (len(before) + 1)
		to := min(from+int(remove), len(before))
		after := append([]byte{}, string(before[:from])+insert+string(before[to:])...)
		delta := config.Delta{Files: config.Files{k.name: after}}
		if asSplice {
			delta = config.Delta{Splices: map[string][]config.Splice{k.name: {{Offset: from, Remove: to - from, Insert: insert}}}}
		}
		n := &news{News: News{Delta: delta}}
		followed, fresh := k.advance(k.parsed(before), nil, n), k.parsed(after)
		require.NoError(t, n.err)
		require.Equal(t, string(after), string(followed.Bytes()))
		require.Equal(t, fmt.Sprint(fresh.Err), fmt.Sprint(followed.Err))
		if fresh.Err == nil {
			require.Equal(t, string(k.text(fresh.Value).Bytes()), string(k.text(followed.Value).Bytes()))
			require.Equal(t, describe(fresh.Value), describe(followed.Value))
		}
	})
}

func FuzzFollowingUsers(f *testing.F) {
	settings := &Settings{Now: func() time.Time { return time.Unix(1000, 0) }}
	k := settings.usersKind(&File[catalog]{Value: catalog{Catalog: privilege.PVE7()}})
	fuzzFollowing(f, k, []byte(sampleUsers), func(u *Users) string {
		lines := []string{fmt.Sprint(u.Policy().Warnings(), u.Policy().AllPermissions(config.Anyone))}
		for who := range u.Engine.Everyone() {
			id := who.Self.Name()
			lines = append(lines, fmt.Sprint(id, who.Until(), u.Policy().AllPermissions(id), u.Policy().Where(id, privilege.VMAudit)))
		}
		slices.Sort(lines)
		return strings.Join(lines, "\n")
	})
}

func frozen(f *testing.F, name string) []byte {
	data, err := os.ReadFile("../../../internal/promises/testdata/store-1/" + name)
	require.NoError(f, err)
	return data
}

func describeTable(t *secretfile.Table) string { return fmt.Sprint(maps.Collect(t.All())) }

func FuzzFollowingTokens(f *testing.F) {
	fuzzFollowing(f, tokenSecretsKind, frozen(f, tokenSecretsKind.name), describeTable)
}

func FuzzFollowingPasswords(f *testing.F) {
	fuzzFollowing(f, passwordsKind, frozen(f, passwordsKind.name), func(p Passwords) string { return describeTable(p.Table) })
}

func FuzzFollowingLogouts(f *testing.F) {
	digest := Digest("joe@pve")
	sample := fmt.Sprintf("%s 5\n%s 6\n%s 7\n", digest, Ended(digest, "0123456789abcdef01234567"), Invited("joe@pve", "secret", ""))
	require.NoError(f, logoutsKind.parsed([]byte(sample)).Err)
	fuzzFollowing(f, logoutsKind, []byte(sample), func(l Logouts) string { return describeTable(l.Table) })
}

func FuzzFollowingFactors(f *testing.F) {
	fuzzFollowing(f, factorsKind, frozen(f, factorsKind.name), func(file *factor.File) string { return fmt.Sprint(file.Warnings) })
}
