package lint

import (
	"bytes"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

// proxmoxSettings are the realm settings that a host knows.
var proxmoxSettings = strings.Fields(`comment default tfa server1 server2 port mode secure sslversion verify capath cert certkey
	base_dn user_attr bind_dn case-sensitive domain filter user_classes group_dn group_filter group_classes group_name_attr
	sync_attributes sync-defaults-options issuer-url client-id client-key username-claim autocreate scopes prompt acr-values
	query-userinfo groups-claim groups-autocreate groups-overwrite`)

func (l *linter) checkForProxmox() {
	hosts := hostsFor(l.Policy.Catalog())
	l.checkSpellingOnHost()
	l.checkAdditionsOnHost()
	l.checkRolesOn(hosts)
	l.checkEntriesOn(hosts)
	for id, pool := range l.Users.Pools {
		for _, path := range pool.Members {
			if !isHostMember(path) {
				l.warn(storename.Users, pool.Line, "Proxmox VE would drop the path %s from the pool %s", textfile.Quote(path), textfile.Quote(id))
			}
		}
	}
	if secrets, err := secretfile.TokenSecrets.Parse(l.Secrets[storename.TokenSecrets]); err == nil {
		for id, secret := range secrets.All() {
			if strings.HasPrefix(secret, "sha256:") {
				l.warn(storename.TokenSecrets, 0, "Proxmox VE would take the sha256: digest of the token %s for a working secret, and refuse the real one; "+
					"replace it with --regenerate --store-in-clear", textfile.Quote(id))
			}
		}
	}
	if l.Realms != nil {
		for _, realm := range l.Realms.List {
			l.checkRealmOnHost(realm)
		}
	}
}

// hostsFor returns the releases that files may move to: their own and later ones,
// or the latest if the catalog is a program's own.
func hostsFor(catalog *privilege.Catalog) []*privilege.Catalog {
	all := []*privilege.Catalog{privilege.PVE7(), privilege.PVE8(), privilege.PVE9()}
	for len(all) > 1 && all[0].Name() != catalog.Name() {
		all = all[1:]
	}
	return all
}

// which names the hosts that something is true of, or returns "".
func which(hosts []*privilege.Catalog, isTrue func(*privilege.Catalog) bool) string {
	var found []string
	for _, host := range hosts {
		if isTrue(host) {
			found = append(found, strings.TrimPrefix(host.Name(), "pve"))
		}
	}
	if found == nil {
		return ""
	}
	return "Proxmox VE " + strings.Join(found, " and ")
}

func builtInto(catalog *privilege.Catalog, role string) bool {
	_, ok := catalog.Role(role)
	return ok
}

func (l *linter) checkRolesOn(hosts []*privilege.Catalog) {
	for id, role := range l.Users.Roles {
		if host := which(hosts, func(c *privilege.Catalog) bool { return builtInto(c, id) }); host != "" {
			l.warn(storename.Users, role.Line, "%s would replace the role %s with its built-in one", host, id)
		}
		for name := range role.Privileges.All() {
			if host := which(hosts, func(c *privilege.Catalog) bool { return !c.Privileges().Has(name) }); host != "" {
				l.warn(storename.Users, role.Line, "%s would drop the privilege %s from the role %s", host, textfile.Quote(string(name)), textfile.Quote(id))
			}
		}
	}
}

func (l *linter) checkEntriesOn(hosts []*privilege.Catalog) {
	compared := map[string]bool{}
	for _, e := range l.Users.Entries {
		if !isHostPath(e.Path) {
			l.warn(storename.Users, e.Line, "Proxmox VE would drop %s on %s, since a path there has only letters, digits and ._-/",
				strings.Join(e.Roles, ","), textfile.Quote(e.Path))
		}
		for _, role := range e.Roles {
			if host := which(hosts, func(c *privilege.Catalog) bool { return !builtInto(c, role) }); host != "" && !has(l.Users.Roles, role) {
				l.warn(storename.Users, e.Line, "%s would drop the unknown role %s on %s, and apply what is inherited", host, textfile.Quote(role), textfile.Quote(e.Path))
			}
			// A release's own roles are meant to change with it.
			ours, builtin := l.Policy.Catalog().Role(role)
			if theirs, known := hosts[0].Role(role); builtin && known && !compared[role] && theirs.String() != ours.String() {
				l.warn(storename.Users, e.Line, "Proxmox VE would replace the catalog's role %s with its built-in one, which has other privileges", role)
			}
			compared[role] = true
		}
	}
}

func isHostPath(path string) bool {
	return !slices.ContainsFunc([]byte(path), func(c byte) bool { return c != '/' && !names.IsPlain(c) })
}

func isHostMember(path string) bool {
	vm, isVM := strings.CutPrefix(path, "/vms/")
	storage, isStorage := strings.CutPrefix(path, "/storage/")
	return isVM && names.VM(vm) == nil || isStorage && names.Plain("storage", storage) == nil
}

func (l *linter) checkRealmOnHost(realm config.Realm) {
	if !slices.Contains(realmkeys.Types, realm.Type) {
		l.warn(storename.Realms, realm.Line, "Proxmox VE would drop the realm %s, of the type %s", realm.ID, realm.Type)
		return
	}
	for key := range realm.Settings {
		if !slices.Contains(proxmoxSettings, key) {
			l.warn(storename.Realms, realm.Line, "Proxmox VE would drop the setting %s of the realm %s", key, realm.ID)
		}
	}
	if _, isDirectory := realmkeys.Find(realm.Type, "verify"); isDirectory && usesTLS(realm) && realm.Settings["verify"] == "" {
		l.warn(storename.Realms, realm.Line, "Proxmox VE would not verify the certificate of the realm %s; set verify 1", realm.ID)
	}
}

// checkSpellingOnHost looks for what our parser forgives, and a rewrite mends.
func (l *linter) checkSpellingOnHost() {
	text, err := textfile.Decode(storename.Users, l.UsersText)
	if err != nil {
		return // it would not have been parsed
	}
	if !bytes.Equal(bytes.ReplaceAll(l.UsersText, []byte("\r\n"), []byte("\n")), []byte(text)) {
		l.warn(storename.Users, 0, "Proxmox VE would misread this file's encoding; any change rewrites it as UTF-8")
	}
	flagField := map[string]int{"acl": 1, "user": 2, "token": 3}
	for number, line := range textfile.Lines(text) {
		fields := strings.Split(line, ":")
		if at := flagField[textfile.Trim(fields[0])]; at > 0 && at < len(fields) {
			word := textfile.Trim(fields[at])
			if on, err := textfile.Flag(word); err == nil && !on && len(word) > 1 {
				l.warn(storename.Users, number, "Proxmox VE would not read %s as 0; any change rewrites it", textfile.Quote(word))
			}
		}
	}
}
