package cli

import (
	"errors"
	"runtime/debug"

	"github.com/realmgate/realmgate/internal/api"
)

var (
	yescrypt     = []api.Param{{Name: "yescrypt", Kind: api.Flag, Help: "hash the password with yescrypt instead of SHA-256 crypt"}}
	storeInClear = []api.Param{{Name: "store-in-clear", Kind: api.Flag, Help: "store the secret itself, for Proxmox VE to read, instead of its digest"}}
)

const (
	tokenRoute = " /access/users/{userid}/token/{tokenid}"
	jobRoute   = " /cluster/jobs/realm-sync/{id}"
)

func commands() []command {
	op := api.Find
	return []command{
		{name: "user add", oldName: "useradd", short: "Add a user", op: op("POST /access/users"), args: "userid", extra: yescrypt},
		{name: "user modify", oldName: "usermod", short: "Change a user", op: op("PUT /access/users/{userid}"), args: "userid"},
		{name: "user delete", oldName: "userdel", short: "Delete a user, with all that is theirs", op: op("DELETE /access/users/{userid}"), args: "userid"},
		{name: "user list", short: "List users", op: op("GET /access/users"),
			layout: listing("userid comment email enable expire firstname groups keys lastname realm-type tfa-locked-until tokens totp-locked")},
		{name: "user permissions", short: "Show what a user holds, and where", op: op("GET /access/permissions"), args: "[userid]", layout: permissions},
		{name: "passwd", short: "Set a user's password", op: op("PUT /access/password"), args: "userid", extra: yescrypt, vet: requireUser},

		{name: "user token add", short: "Add an API token, and show its secret this once", op: op("POST" + tokenRoute), args: "userid tokenid", extra: storeInClear, layout: newToken},
		{name: "user token modify", short: "Change an API token", op: op("PUT" + tokenRoute), args: "userid tokenid", extra: storeInClear, layout: keysAndValues},
		{name: "user token delete", alias: "remove", short: "Revoke an API token", op: op("DELETE" + tokenRoute), args: "userid tokenid"},
		{name: "user token list", short: "List a user's API tokens", op: op("GET /access/users/{userid}/token"), args: "userid", layout: listing("tokenid comment expire privsep")},
		{name: "user token permissions", short: "Show what an API token holds, and where", op: op("GET /access/permissions"), args: "userid tokenid", layout: permissions,
			prepare: func(given map[string][]string) {
				given["userid"] = []string{given["userid"][0] + "!" + given["tokenid"][0]}
				delete(given, "tokenid")
			}},

		{name: "user tfa add", short: "Add a TOTP app, recovery keys or a YubiKey", op: op("POST /access/tfa/{userid}"), args: "userid",
			omit: []string{"type", "challenge"}, extra: addFactorParams, prepare: defaultToTOTP, run: addFactor},
		{name: "user tfa list", short: "List second factors", args: "[userid]", extra: []api.Param{{Name: "userid"}}, run: listFactors, layout: factorLines},
		{name: "user tfa delete", short: "Delete one of a user's second factors, or all", op: op("DELETE /access/tfa/{userid}/{id}"), args: "userid",
			omit: []string{"id"}, extra: []api.Param{{Name: "id", Help: "the one to delete (default: all)"}}},
		{name: "user tfa unlock", short: "Lift the locks that wrong answers have caused", op: op(unlockRoute), args: "userid", run: unlockFactors},

		{name: "group add", oldName: "groupadd", short: "Add a group", op: op("POST /access/groups"), args: "groupid"},
		{name: "group modify", oldName: "groupmod", short: "Change a group's comment or members", op: op("PUT /access/groups/{groupid}"), args: "groupid"},
		{name: "group delete", oldName: "groupdel", short: "Delete a group and its entries", op: op("DELETE /access/groups/{groupid}"), args: "groupid"},
		{name: "group list", short: "List groups", op: op("GET /access/groups"), layout: listing("groupid comment users")},

		{name: "role add", oldName: "roleadd", short: "Add a role", op: op("POST /access/roles"), args: "roleid"},
		{name: "role modify", oldName: "rolemod", short: "Change a role's privileges", op: op("PUT /access/roles/{roleid}"), args: "roleid"},
		{name: "role delete", oldName: "roledel", short: "Delete a role and its entries", op: op("DELETE /access/roles/{roleid}"), args: "roleid"},
		{name: "role list", short: "List roles", op: op("GET /access/roles"), layout: listing("roleid privs special")},

		{name: "acl modify", oldName: "aclmod", short: "Give roles on a path", op: op("PUT /access/acl"), args: "path"},
		{name: "acl delete", oldName: "acldel", short: "Take roles away on a path", op: op("PUT /access/acl"), args: "path",
			omit: []string{"delete"}, prepare: func(given map[string][]string) { given["delete"] = []string{"1"} }},
		{name: "acl list", short: "List entries", op: op("GET /access/acl"), layout: entryTable},

		{name: "pool add", short: "Add a pool", op: op("POST /pools"), args: "poolid"},
		{name: "pool modify", short: "Change a pool's members or comment", op: op("PUT /pools"), args: "poolid"},
		{name: "pool delete", short: "Delete an empty pool and its entries", op: op("DELETE /pools"), args: "poolid"},
		{name: "pool list", short: "List pools", op: op("GET /pools"), layout: listing("poolid comment members")},

		{name: "realm add", short: "Add a realm", op: op("POST /access/domains"), args: "realm"},
		{name: "realm modify", short: "Change a realm's settings", op: op(changeRealmRoute), args: "realm", run: modifyRealm},
		{name: "realm delete", short: "Delete a realm that has no users", op: op("DELETE /access/domains/{realm}"), args: "realm"},
		{name: "realm list", short: "List realms", op: op("GET /access/domains"), layout: listing("realm type comment tfa")},
		{name: "realm show", short: "Show a realm's settings, but for its secrets", op: op("GET /access/domains/{realm}"), args: "realm"},
		{name: "realm sync", short: "Copy users and groups from a realm's directory", op: op("POST /access/domains/{realm}/sync"), args: "realm", run: syncRealm},

		{name: "realm job add", short: "Schedule a realm's sync", op: op("POST" + jobRoute), args: "id"},
		{name: "realm job modify", short: "Change a scheduled sync", op: op("PUT" + jobRoute), args: "id"},
		{name: "realm job delete", short: "Delete a scheduled sync", op: op("DELETE" + jobRoute), args: "id"},
		{name: "realm job list", short: "List the scheduled syncs, and how they last ended", op: op("GET /cluster/jobs/realm-sync"), layout: jobTable},
		{name: "realm job show", short: "Show a scheduled sync", op: op("GET" + jobRoute), args: "id"},

		{name: "ticket", short: "Log in, and print the ticket", args: "username", extra: ticketParams, run: ticket},
		{name: "version", short: "Print the version of realmgate", run: version, storeless: true},
		{name: "oathkeygen", short: "Print a random TOTP secret in Base32", run: oathKeygen, storeless: true},
		{name: "check", short: "Say whether a user or token holds privileges on a path, and why", args: "userid path privs...", extra: questionParams, run: check, onlyDecides: true},
		{name: "who-can", short: "List who holds a privilege on a path, and through what", args: "path priv", extra: []api.Param{{Name: "path"}, {Name: "priv"}}, run: whoCan, onlyDecides: true, columns: "userid through"},
		{name: "lint", short: "List what looks wrong", extra: lintParams, run: lintStore},
		{name: "store copy", short: "Copy every file to another store", args: "dest", extra: copyParams, run: copyStore, changes: true, storeless: true},
	}
}

func requireUser(in *invocation) error {
	_, err := in.Admin.User(in.Text("userid"))
	return err
}

func version(*invocation) (api.Result, error) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return nil, errors.New("this build does not know its version")
	}
	return info.Main.Version, nil
}
