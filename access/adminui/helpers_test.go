package adminui_test

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

const (
	prefix               = "/admin"
	password             = "correct-horse"
	quickHash            = "$5$rounds=1000$realmgate$uh3Zrp8pQH8gUmoScos0SlwG8ClmIjAiP8cNozdYbp4" // of password
	markup               = `"><script>alert(1)</script>`
	totpKey              = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
	acmeTeam, globexTeam = "/orgs/acme~devs", "/orgs/globex~devs"
	acmeRole, globexRole = "/orgs/acme~Own", "/orgs/globex~Own"
	// Each stored secret but the generated ones has this in it.
	hush = "hush-hush"
)

// The catalog has no VMs.
var catalog, _ = privilege.NewCatalog(privilege.Definition{
	Privileges: []privilege.Name{"Project.Read", "Project.Write", "Project.Share"},
	Roles: map[string][]privilege.Name{
		"Reader":    {"Project.Read"},
		"Writer":    {"Project.Read", "Project.Write"},
		"Sharer":    {"Project.Read", "Project.Share"},
		"Auditor":   {"Project.Read", privilege.SysAudit, privilege.PoolAudit},
		"UserAdmin": {privilege.UserModify, privilege.RealmAllocateUser, privilege.GroupAllocate},
	},
	Substitutes: map[string]privilege.Name{"/orgs": "Project.Share"},
})

// directory stands in for LDAP, which test/integration/adminui has for real.
type directory struct {
	listing realm.Listing
	err     error
	wait    chan struct{} // if set, holds a listing up
}

func (*directory) Authenticate(context.Context, realm.Credentials) error { return realm.ErrCredentials }

func (d *directory) Probe(context.Context) error { return d.err }

func (d *directory) List(_ context.Context, opts realm.ListOptions) (*realm.Listing, error) {
	if d.wait != nil {
		opts.Progress(7, 1)
		<-d.wait
	}
	return &d.listing, d.err
}

type site struct {
	*access.Manager
	t         testing.TB
	store     config.Store
	handler   http.Handler
	directory *directory
}

var quiet = slog.New(slog.DiscardHandler)

func openOn(t testing.TB, store config.Store, adjust ...func(*access.Options, *adminui.Options)) *site {
	s := &site{t: t, store: store, directory: &directory{listing: realm.Listing{Users: []realm.User{{Name: "lee"}}}}}
	keys, err := webauthn.New(webauthn.Options{Site: tfa.Site{Origins: []string{"https://example.com"}}})
	require.NoError(t, err)
	opts := access.Options{Catalog: catalog, Logger: quiet, SecurityKeys: keys,
		Realms: []realm.Type{{Name: "ldap", Open: func(realm.Config) (realm.Realm, error) { return s.directory, nil }}}}
	pages := adminui.Options{Prefix: prefix, Store: store}
	for _, change := range adjust {
		change(&opts, &pages)
	}
	s.Manager, err = access.Open(t.Context(), store, opts)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	s.handler = adminui.New(s.Manager, pages)
	return s
}

var (
	seeding sync.Once
	seeded  config.Files
	// These are made with the files.
	tokenSecret, factorID string
	cookies               = map[string]string{}
)

// accounts are the users of the realm pve, with their groups.
var accounts = map[string][]string{
	"admin": nil, "auditor": nil, "delegate": nil, "tenant": nil, "plain": nil, "sharer": nil, "carl": {"customers"}, "sue": {"staff"},
}

// open has an administrator, an auditor, a delegate for the group customers, the
// administrator of the tenant /orgs/acme, and plain users.
func open(t testing.TB, adjust ...func(*access.Options, *adminui.Options)) *site {
	seeding.Do(func() {
		s := openOn(t, config.Memory(nil))
		s.update(seed)
		var hashes string
		for name := range accounts {
			hashes += name + ":" + quickHash + ":\n"
		}
		require.NoError(t, s.store.Update(t.Context(), func(config.ReadFunc) (config.Files, error) {
			return config.Files{storename.Passwords: []byte(hashes)}, nil
		}))
		s = openOn(t, s.store)
		for name := range accounts {
			cookies[name] = s.stranger().get("/login").submit("user=" + name + "&password=" + password).b.header.Get("Cookie")
		}
		seeded = s.files()
	})
	return openOn(t, config.Memory(seeded), adjust...)
}

func seed(tx *access.Tx) error {
	ldap := map[string]string{"server1": "127.0.0.1", "base_dn": "dc=corp", "user_attr": "uid", "bind_dn": "cn=reader", "comment": markup}
	keyed := maps.Clone(ldap)
	keyed["tfa"] = "type=yubico,id=7,key=aHVzaC1odXNo,url=https://127.0.0.1/verify"
	errs := []error{
		tx.AddRealm("corp", "ldap", access.RealmChange{Settings: ldap, BindPassword: new(hush)}),
		tx.AddRealm("keyed", "ldap", access.RealmChange{Settings: keyed}),
		tx.AddRealm("sso", "openid", access.RealmChange{Settings: map[string]string{"issuer-url": "https://127.0.0.1", "client-id": "web", "client-key": hush}}),
		tx.AddSyncJob("nightly", "corp", access.SyncJobChange{Schedule: new("daily"), Comment: new(markup)}),
		tx.AddGroup("customers", access.GroupChange{Comment: new(markup)}),
		tx.AddGroup("staff", access.GroupChange{}),
		tx.AddPool("web", access.PoolChange{Comment: new(markup), Add: []string{"/orgs/globex/site"}}),
		tx.AddPool("spare", access.PoolChange{}),
		tx.AddRole("Custom", access.RoleChange{AddPrivileges: []privilege.Name{"Project.Read"}}),
		tx.AddGroup(acmeTeam, access.GroupChange{}),
		tx.AddGroup(globexTeam, access.GroupChange{}),
		tx.AddRole(acmeRole, access.RoleChange{}),
		tx.AddRole(globexRole, access.RoleChange{}),
		tx.AddUser("yu@keyed", access.UserChange{AddGroups: []string{"staff"}}),
	}
	for name, groups := range accounts {
		errs = append(errs, tx.AddUser(name+"@pve", access.UserChange{AddGroups: groups, Comment: new(markup), FirstName: new(markup)}))
	}
	for _, g := range [][3]string{
		{"/", "admin@pve", privilege.Administrator}, {"/", "auditor@pve", "Auditor"},
		{"/access/realm/pve", "delegate@pve", "UserAdmin"}, {"/access/groups/customers", "delegate@pve", "UserAdmin"},
		{"/orgs/acme", "tenant@pve", privilege.Administrator}, {"/orgs/acme", "@customers", "Reader"}, {"/orgs/acme/app", "sharer@pve", "Sharer"},
		{"/orgs/globex", "@staff", "Custom"}, {"/pool/web", "@staff", "Writer"},
	} {
		errs = append(errs, tx.Grant(access.Grant{Path: g[0], Members: []string{g[1]}, Roles: []string{g[2]}}))
	}
	errs = append(errs, tx.ChangeMembers(acmeTeam, []string{"sharer@pve"}, nil))
	secret, tokenErr := tx.AddToken("carl@pve!ci", access.TokenChange{Comment: new(markup)})
	factor, factorErr := tx.AddTOTP("carl@pve", markup, "otpauth://totp/x?secret="+totpKey, code(totpKey, 0))
	tokenSecret, factorID = secret, factor.ID
	return errors.Join(append(errs, tokenErr, factorErr)...)
}

func code(key string, ahead time.Duration) string {
	code, _ := totp.GenerateCode(key, time.Now().Add(ahead)) // an empty one is refused
	return code
}

func (s *site) update(change func(*access.Tx) error) {
	s.t.Helper()
	require.NoError(s.t, s.Admin().Update(s.t.Context(), change))
}

func (s *site) files() config.Files {
	files, err := s.store.Read(s.t.Context(), storename.All)
	require.NoError(s.t, err)
	return files
}

func (s *site) user(id string) access.User {
	s.t.Helper()
	user, err := s.Admin().User(id)
	require.NoError(s.t, err)
	return user
}

func (s *site) stranger() *browser { return &browser{s.t, s.handler, http.Header{}} }

func (s *site) logIn(name string) *browser {
	return &browser{s.t, s.handler, http.Header{"Cookie": {cookies[name]}}}
}

func pathOf(address string) string {
	path, _, _ := strings.Cut(strings.TrimPrefix(address, prefix), "?")
	return path
}

func escaped(text string) string { return url.QueryEscape(text) }
