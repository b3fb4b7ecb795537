// Package histories draws small installations and changes to them, for tests only.
package histories

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

// Now is when every history takes place. Things end one or two hours later.
var Now = time.Unix(1_800_000_000, 0)

// Instants are before and after each of those ends.
var Instants = []time.Time{Now, Now.Add(time.Hour), Now.Add(2 * time.Hour)}

// What histories are made of.
var (
	Users  = []string{"joe@own", "ann@own", "bob@own", "eve@pve", "key@yubi"}
	Tokens = []string{"joe@own!t1", "joe@own!t2", "ann@own!t1", "bob@own!t1"}
	Groups = []string{"ops", "dev", "all", "/vms~team"}
	Pools  = []string{"dev", "dev/web", "test"}
	VMs    = []string{"/vms/100", "/vms/101"}
	Paths  = []string{"/", "/vms", "/vms/100", "/vms/100/disk", "/vms/101", "/vms/102", "/pool", "/pool/dev", "/pool/dev/web", "/pool/test"}
	// AdminPaths, and the root, only ever have entries that propagate.
	AdminPaths = []string{"/access", "/access/realm", "/access/groups", "/access/groups/ops", "/access/groups/dev"}
	Privileges = []privilege.Name{
		privilege.VMConsole, privilege.VMPowerMgmt, privilege.VMAllocate, privilege.PoolAllocate, privilege.GroupAllocate,
		privilege.SysModify, privilege.UserModify, privilege.RealmAllocateUser, privilege.RealmAllocate, privilege.PermissionsModify,
	}

	roles       = []string{"NoAccess", "Owner", "Power", "Console", "Console", "Both", "Users", "Manager", "Boss", "Spare", "/vms~Own"}
	customRoles = []string{"Power", "Spare", "Typo", "/vms~Own"}
)

const (
	// Password is everybody's in the realm own.
	Password = "correct horse"
	origin   = "https://pve.example.org"

	fixedRoles = `role:Owner:VM.Allocate,Pool.Allocate,VM.Console:
role:Power:VM.PowerMgmt:
role:Console:VM.Console:
role:Both:VM.Console,VM.PowerMgmt:
role:Spare::
role:/vms~Own:VM.Console:
role:Users:User.Modify,Realm.AllocateUser,Group.Allocate:
role:Manager:VM.Allocate,Pool.Allocate,VM.Console,User.Modify,Realm.AllocateUser,Group.Allocate,Sys.Modify,Realm.Allocate:
role:Boss:Permissions.Modify,VM.Console:
role:Members:User.Modify:
`
)

// Dice are seeded.
type Dice struct{ *rand.Rand }

// NewDice returns the same for the same seed.
func NewDice(seed uint64) Dice { return Dice{rand.New(rand.NewPCG(seed, 1))} }

// Pick returns one of some choices.
func Pick[T any](d Dice, from ...T) T { return from[d.IntN(len(from))] }

// OneIn is true that seldom.
func (d Dice) OneIn(n int) bool { return d.IntN(n) == 0 }

func (d Dice) end() time.Time { return Pick(d, time.Time{}, time.Time{}, Instants[1], Instants[2]) }

func (d Dice) endSecond() int64 { return max(d.end().Unix(), 0) }

func (d Dice) member() string {
	return Pick(d, Pick(d, Users[:3]...), Pick(d, Users...), Pick(d, Tokens...), "@"+Pick(d, Groups...), "@"+Pick(d, Groups...),
		Pick(d, "@ops", "@dev", "@"+config.AllUsers, "@"+config.Anyone))
}

func (d Dice) grant() access.Grant {
	g := access.Grant{Path: Pick(d, Paths...), Members: []string{d.member()}, Roles: []string{Pick(d, roles...)}}
	if d.OneIn(6) {
		g.Path = Pick(d, AdminPaths...)
	} else {
		g.NoPropagate = g.Path != "/" && d.OneIn(4)
	}
	if d.OneIn(8) {
		g.Expire = d.end()
	}
	return g
}

// Files returns an installation in which joe and his tokens can do much, but not all.
func (d Dice) Files() config.Files {
	var text strings.Builder
	for _, user := range Users {
		fmt.Fprintf(&text, "user:%s:%d:%d:\n", user, Pick(d, 1, 1, 1, 1, 1, 1, min(strings.Index(user, "@own"), 0)+1), d.endSecond())
	}
	for _, token := range Tokens {
		fmt.Fprintf(&text, "# about %s\ntoken:%[1]s:%d:%d:\n", token, d.endSecond(), Pick(d, 0, 1, 1))
	}
	for _, group := range Groups {
		var members []string
		for _, user := range Users {
			if d.OneIn(2) {
				members = append(members, user)
			}
		}
		if d.OneIn(2) { // too many to be judged one by one
			for i := range 5 {
				members = append(members, fmt.Sprintf("%s%d@own", strings.Repeat("filler", 9), i))
			}
		}
		if !d.OneIn(8) {
			fmt.Fprintf(&text, "group:%s:%s:\n", group, strings.Join(members, ","))
		}
	}
	for i := range 5 {
		fmt.Fprintf(&text, "user:%s%d@own:1:0:\n", strings.Repeat("filler", 9), i)
	}
	text.WriteString("pool:dev::100:\npool:dev/web::" + Pick(d, "", "101") + ":\npool:test:::\n" + fixedRoles)
	file, _ := config.ParseUsers([]byte(text.String()))
	joe := []string{"joe@own", "joe@own!t1"}
	file.Entries = append(file.Entries, config.Entry{Path: "/", Members: joe, Roles: []string{Pick(d, "Manager", "Manager", "Owner")}, Propagate: true})
	if d.OneIn(4) {
		file.Entries = append(file.Entries, config.Entry{Path: "/access", Members: joe, Roles: []string{"Members"}, Propagate: true})
	}
	for range d.IntN(12) {
		g := d.grant()
		if d.OneIn(15) {
			g.Roles = []string{"Typo"}
		}
		file.Entries = append(file.Entries, config.Entry{Path: g.Path, Members: g.Members, Roles: g.Roles, Propagate: !g.NoPropagate, Expire: max(g.Expire.Unix(), 0)})
	}
	return config.Files{
		"user.cfg":       file.Format(),
		"domains.cfg":    []byte("own: own\n\nown: yubi\n\ttfa type=yubico,id=1,key=a2V5,url=http://127.0.0.1/\n"),
		"jobs.cfg":       []byte("realm-sync: old\n\trealm own\n\tschedule weekly\n"),
		"datacenter.cfg": []byte("webauthn: rp=Lab,id=example.org,origin=" + origin + "\n"),
	}
}

// lenient is a realm that spares tests a slow hash.
type lenient struct{}

func (lenient) SetPassword(context.Context, realm.Credentials) error { return nil }

func (lenient) Authenticate(_ context.Context, c realm.Credentials) error {
	if c.Password != Password {
		return realm.ErrCredentials
	}
	return nil
}

// Catalog returns the one of the histories.
func Catalog(t testing.TB, additive bool) *privilege.Catalog {
	catalog, err := privilege.NewCatalog(privilege.Definition{
		Privileges: []privilege.Name{privilege.VMConsole, privilege.VMPowerMgmt, privilege.VMAllocate}, Additive: additive,
		Substitutes: map[string]privilege.Name{"/vms": privilege.VMAllocate, "/pool": privilege.PoolAllocate},
	})
	require.NoError(t, err)
	return catalog
}

// Open returns a Manager that the caller closes.
func Open(t testing.TB, store config.Store, catalog *privilege.Catalog, strict bool) *access.Manager {
	keys, err := webauthn.New(webauthn.Options{})
	require.NoError(t, err)
	m, err := access.Open(t.Context(), store, access.Options{
		Catalog: catalog, Strict: strict, SecurityKeys: keys, Logger: slog.New(slog.DiscardHandler), Now: func() time.Time { return Now },
		Realms: []realm.Type{{Name: "own", Open: func(realm.Config) (realm.Realm, error) { return lenient{}, nil }}},
	})
	require.NoError(t, err)
	return m
}
