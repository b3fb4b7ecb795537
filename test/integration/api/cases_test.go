package api_test

// Who gets a 200, by the names in callers. The others get a 403, or if they are
// anonymous a 401.
const (
	humanAdmin = "admin"
	admins     = "admin strong"
	auditors   = admins + " auditor"
	everyone   = auditors + " delegate nobody bare"
	world      = everyone + " anonymous"

	andDelegate = " delegate"
	andSelf     = " nobody"
)

type routeCase struct {
	route string
	// params fill the route's path; the rest of them are sent. CODE is a TOTP code,
	// and CALLBACK what the OpenID provider sends back.
	params  string
	allowed string
}

const confirmed = "&password=" + password

var routeCases = []routeCase{
	{"GET /", "", everyone},
	{"GET /version", "", everyone},
	{"GET /access", "", everyone},
	{"GET /access/openid", "", everyone},
	{"GET /access/ticket", "", world},

	{"GET /access/users", "full=1", everyone},
	{"POST /access/users", "userid=new@pve&groups=team", admins + andDelegate},
	{"POST /access/users", "userid=new@pve", admins},
	{"POST /access/users", "userid=new@pve&groups=team,others", admins},
	{"POST /access/users", "userid=new@corp&groups=team", admins},
	{"GET /access/users/{userid}", "userid=member@pve", auditors + andDelegate},
	{"GET /access/users/{userid}", "userid=nobody@pve", auditors},
	{"PUT /access/users/{userid}", "userid=member@pve&comment=x&groups=team", admins + andDelegate},
	{"PUT /access/users/{userid}", "userid=member@pve&groups=others&append=1", admins},
	{"PUT /access/users/{userid}", "userid=nobody@pve&groups=team", admins},
	{"DELETE /access/users/{userid}", "userid=member@pve", admins + andDelegate},
	{"DELETE /access/users/{userid}", "userid=nobody@pve", admins},

	{"GET /access/users/{userid}/token", "userid=member@pve", admins + andDelegate},
	{"GET /access/users/{userid}/token", "userid=nobody@pve", admins + andSelf},
	{"GET /access/users/{userid}/token", "userid=admin@pve", admins}, // a token is not its user
	{"GET /access/users/{userid}/token/{tokenid}", "userid=member@pve&tokenid=old", admins + andDelegate},
	{"GET /access/users/{userid}/token/{tokenid}", "userid=nobody@pve&tokenid=old", admins + andSelf},
	{"POST /access/users/{userid}/token/{tokenid}", "userid=member@pve&tokenid=new", admins + andDelegate},
	{"POST /access/users/{userid}/token/{tokenid}", "userid=nobody@pve&tokenid=new", admins + andSelf},
	{"PUT /access/users/{userid}/token/{tokenid}", "userid=member@pve&tokenid=old&comment=x", admins + andDelegate},
	{"PUT /access/users/{userid}/token/{tokenid}", "userid=nobody@pve&tokenid=old&comment=x", admins + andSelf},
	{"PUT /access/users/{userid}/token/{tokenid}", "userid=admin@pve&tokenid=bare&privsep=0", admins},
	{"DELETE /access/users/{userid}/token/{tokenid}", "userid=member@pve&tokenid=old", admins + andDelegate},
	{"DELETE /access/users/{userid}/token/{tokenid}", "userid=nobody@pve&tokenid=old", admins + andSelf},

	{"GET /access/groups", "", everyone},
	{"POST /access/groups", "groupid=new", admins},
	{"GET /access/groups/{groupid}", "groupid=team", auditors},
	{"PUT /access/groups/{groupid}", "groupid=team&comment=x", admins},
	{"DELETE /access/groups/{groupid}", "groupid=team", admins},

	{"GET /access/roles", "", everyone},
	{"POST /access/roles", "roleid=New&privs=VM.Audit", admins},
	{"GET /access/roles/{roleid}", "roleid=Custom", everyone},
	{"PUT /access/roles/{roleid}", "roleid=Custom&privs=VM.Console&append=1", admins},
	{"DELETE /access/roles/{roleid}", "roleid=Custom", admins},

	{"GET /access/acl", "", everyone},
	{"PUT /access/acl", "path=/vms/100&users=member@pve&roles=PVEVMUser", admins + andDelegate},
	{"PUT /access/acl", "path=/vms/100&users=member@pve&roles=Administrator", admins},
	{"PUT /access/acl", "path=/vms/101&users=member@pve&roles=PVEVMUser", admins},
	{"PUT /access/acl", "path=/&users=auditor@pve&roles=PVEAuditor&delete=1", admins},
	{"GET /access/permissions", "", everyone},
	{"GET /access/permissions", "userid=member@pve", auditors},

	{"GET /access/domains", "", world},
	{"POST /access/domains", "realm=new&type=ldap&server1=127.0.0.1&base_dn=dc%3Dx&user_attr=uid", admins},
	{"GET /access/domains/{realm}", "realm=pve", auditors},
	{"PUT /access/domains/{realm}", "realm=pve&comment=x", admins},
	{"DELETE /access/domains/{realm}", "realm=corp", admins},
	{"POST /access/domains/{realm}/sync", "realm=corp", admins},
	{"POST /access/domains/{realm}/sync", "realm=corp&dry-run=1", admins},

	{"GET /cluster", "", everyone},
	{"GET /cluster/jobs", "", everyone},
	{"GET /cluster/jobs/realm-sync", "", auditors},
	{"GET /cluster/jobs/realm-sync/{id}", "id=nightly", auditors},
	{"POST /cluster/jobs/realm-sync", "id=new&realm=corp&schedule=hourly", admins},
	{"POST /cluster/jobs/realm-sync/{id}", "id=new&realm=corp&schedule=hourly", admins},
	{"PUT /cluster/jobs/realm-sync/{id}", "id=nightly&enabled=0", admins},
	{"DELETE /cluster/jobs/realm-sync/{id}", "id=nightly", admins},

	{"GET /access/tfa", "", everyone},
	{"GET /access/tfa/{userid}", "userid=member@pve", auditors + andDelegate},
	{"GET /access/tfa/{userid}", "userid=nobody@pve", auditors + andSelf},
	{"GET /access/users/{userid}/tfa", "userid=member@pve", auditors + andDelegate},
	{"GET /access/users/{userid}/tfa", "userid=nobody@pve", auditors + andSelf},
	{"GET /access/tfa/{userid}/{id}", "userid=member@pve&id=phone", auditors + andDelegate},
	{"GET /access/tfa/{userid}/{id}", "userid=outsider@pve&id=phone", auditors},
	{"POST /access/tfa/{userid}", "userid=member@pve&type=recovery" + confirmed, humanAdmin + andDelegate},
	{"POST /access/tfa/{userid}", "userid=nobody@pve&type=totp&value=CODE&totp=" + totpURI + confirmed, humanAdmin + andSelf},
	{"POST /access/tfa/{userid}", "userid=nobody@pve&type=recovery", ""},
	{"PUT /access/tfa/{userid}/{id}", "userid=member@pve&id=phone&enable=0" + confirmed, humanAdmin + andDelegate},
	{"PUT /access/tfa/{userid}/{id}", "userid=outsider@pve&id=phone&enable=0" + confirmed, humanAdmin},
	{"DELETE /access/tfa/{userid}/{id}", "userid=member@pve&id=phone" + confirmed, humanAdmin + andDelegate},
	{"DELETE /access/tfa/{userid}/{id}", "userid=outsider@pve&id=phone" + confirmed, humanAdmin},
	{"PUT /access/users/{userid}/unlock-tfa", "userid=member@pve", admins + andDelegate},
	{"PUT /access/users/{userid}/unlock-tfa", "userid=nobody@pve", admins},

	// A login looks at its parameters alone, whatever else the request carries.
	{"POST /access/ticket", "username=nobody@pve" + confirmed, world},
	{"POST /access/openid/auth-url", "realm=sso&redirect-url=" + callback, world},
	{"POST /access/openid/login", "CALLBACK&redirect-url=" + callback, world},
	{"PUT /access/password", "userid=member@pve&password=new+password&confirmation-password=" + password, humanAdmin + andDelegate},
	{"PUT /access/password", "userid=nobody@pve&password=new+password&confirmation-password=" + password, humanAdmin + andSelf},

	{"GET /pools", "", everyone},
	{"GET /pools", "poolid=vault", auditors},
	{"POST /pools", "poolid=lab/new", admins + andDelegate},
	{"POST /pools", "poolid=new", admins},
	{"PUT /pools", "poolid=lab&vms=100", admins + andDelegate},
	{"PUT /pools", "poolid=lab&vms=101", admins},
	{"DELETE /pools", "poolid=lab", admins + andDelegate},
	{"DELETE /pools", "poolid=vault", admins},
	{"GET /pools/{poolid}", "poolid=lab", auditors + andDelegate},
	{"GET /pools/{poolid}", "poolid=vault", auditors},
	{"PUT /pools/{poolid}", "poolid=lab&comment=x", admins + andDelegate},
	{"PUT /pools/{poolid}", "poolid=vault&comment=x", admins},
	{"DELETE /pools/{poolid}", "poolid=lab", admins + andDelegate},
	{"DELETE /pools/{poolid}", "poolid=vault", admins},
}
