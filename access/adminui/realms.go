package adminui

import (
	"cmp"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/internal/names"
)

var realmTypes = map[string]string{"pve": "Built-in accounts", "pam": "System accounts (PAM)", "ldap": "LDAP", "ad": "Active Directory", "openid": "OpenID"}

func realmOption(realm access.Realm) option {
	if realm.Comment == "Proxmox VE authentication server" { // the default, which would puzzle another daemon's users
		realm.Comment = ""
	}
	return option{Value: realm.ID, Label: realm.ID + ": " + cmp.Or(realm.Comment, realmTypes[realm.Type], realm.Type)}
}

// realmsToManage are those whose settings the caller may read, or that they may sync.
func (v *visit) realmsToManage() []access.Realm {
	realms, _ := v.m.Realms() // Health says why not
	reads := v.has(authority.ReadRealm, nil)
	return slices.DeleteFunc(realms, func(realm access.Realm) bool { return !reads && !v.maySync(realm) })
}

// findRealm has no settings for a caller who may only sync the realm.
func (v *visit) findRealm() (access.Realm, error) {
	realm, err := v.admin.Realm(v.param("id"))
	if listed := v.realmOf("@" + v.param("id")); err != nil && listed.ID != "" && v.maySync(listed) {
		return listed, nil
	}
	return realm, err
}

type realmRow struct {
	access.Realm
	TypeName string
}

func rowOf(realm access.Realm) realmRow {
	return realmRow{realm, cmp.Or(realmTypes[realm.Type], realm.Type)}
}

func listRealms(v *visit) error {
	if _, err := v.m.Realms(); err != nil {
		return err
	}
	all := v.realmsToManage()
	if err := v.need(len(all) > 0); err != nil {
		return err
	}
	realms := pageOf(all, v.search(), func(r access.Realm) string { return r.ID + " " + r.Comment })
	var rows []realmRow
	for _, realm := range realms.Items {
		rows = append(rows, rowOf(realm))
	}
	return v.show("Realms", part{"realms", struct {
		Realms []realmRow
		Pager  pager
		MayAdd bool
	}{rows, v.pager("Search realms", realms.Next), v.mayChangeRealms()}})
}

type realmPage struct {
	realmRow
	Facts    []option
	Callback string
	Jobs     *jobList
	CSRF     string
	May      struct{ Edit, Test, Sync, Delete bool }
}

func showRealm(v *visit) error {
	realm, err := v.findRealm()
	if err != nil {
		return err
	}
	page := realmPage{realmRow: rowOf(realm), CSRF: v.csrf, Jobs: v.jobsOf(realm)}
	if realm.Settings != nil {
		page.Facts = factsOf(realm)
	}
	if realm.Type == "openid" {
		page.Callback = v.callbackURL()
	}
	page.May.Edit, page.May.Sync = v.mayChangeRealms(), v.maySync(realm)
	page.May.Test = page.May.Edit && v.may(checkConnection(realm.ID))
	page.May.Delete = page.May.Edit && realm.Type != "pve" && realm.Type != "pam"
	return v.show(realm.ID, part{"realm", page})
}

// factsOf returns the settings that have a value, in the words of the form.
func factsOf(realm access.Realm) (facts []option) {
	for _, f := range (&form{Sections: realmSections(realm.Type)}).editing(realmValues(realm)).fields() {
		value := f.Value()
		if at := slices.IndexFunc(f.Options, func(o option) bool { return o.Value == value }); at >= 0 && value != "" {
			value = f.Options[at].Label
		} else if f.Kind == checkbox && value != "" {
			value = "Yes"
		}
		if value != "" && f.Name != "comment" {
			facts = append(facts, option{Label: f.Label, Value: value})
		}
	}
	return facts
}

func checkConnection(id string) func(*access.Tx) error {
	return func(tx *access.Tx) error { return tx.ChangeRealm(id, access.RealmChange{CheckConnection: true}) }
}

// realmForm starts a form that changes the realm in the address.
func (v *visit) realmForm() (*form, access.Realm, error) {
	realm, err := v.admin.Realm(v.param("id"))
	if err == nil {
		err = v.need(v.mayChangeRealms())
	}
	return &form{Back: v.link("/realms/show", "id", realm.ID), review: reviewNever}, realm, err
}

func testRealm(v *visit) (*form, error) {
	f, realm, err := v.realmForm()
	f.Title, f.Intro = "Test the connection of "+realm.ID, "This calls the realm's server with the stored settings."
	f.Submit, f.notice = "Test connection", "connected"
	f.change = func(tx *access.Tx, _ *input) error { return checkConnection(realm.ID)(tx) }
	return f, err
}

func deleteRealm(v *visit) (*form, error) {
	f, realm, err := v.realmForm()
	f.Title, f.Intro = "Delete the realm "+realm.ID, "Its settings and its stored password go with it."
	f.Submit, f.Danger, f.review = "Delete realm", true, reviewAtOnce
	f.change = func(tx *access.Tx, _ *input) error { return tx.DeleteRealm(realm.ID) }
	f.then = func(*input) error { return v.finish(v.link("/realms"), "deleted") }
	return f, err
}

func connectionField(on bool) *field {
	return &field{Name: "check-connection", Label: "Test the connection, and save only if it works", Kind: checkbox, Values: flag(on)}
}

func addRealm(v *visit) (*form, error) {
	realmType := cmp.Or(v.param("type"), "ldap")
	if !slices.Contains([]string{"ldap", "ad", "openid"}, realmType) {
		return nil, errMissing("type of realm")
	}
	f := &form{
		Title: "Add an " + realmTypes[realmType] + " realm", Submit: "Add realm", Back: v.link("/realms"), review: reviewNever,
		Sections: realmSections(realmType),
		change: func(tx *access.Tx, in *input) error {
			if err := names.Realm(in.text("name")); err != nil { // the Manager blames "realm" for its settings too
				return mistake("name", sentence(err.Error()))
			}
			change, err := realmChange(in, access.Realm{Type: realmType})
			if err != nil {
				return err
			}
			return tx.AddRealm(in.text("name"), realmType, change)
		},
		then: func(in *input) error { return v.finish(v.link("/realms/show", "id", in.text("name")), "added") },
	}
	if realmType == "openid" {
		f.Intro = "Register this redirect URL with the provider: " + v.callbackURL()
	}
	name := &field{Name: "name", Label: "Name", Kind: text, Required: true, Hint: "It ends the ids of its users, as “corp” does in joe@corp."}
	f.Sections[0].Fields = slices.Insert(f.Sections[0].Fields, 0, name)
	f.Sections = append(f.Sections, &section{Fields: []*field{connectionField(true)}})
	for _, field := range f.fields() {
		if field.Name == "mode" {
			field.Values = one("ldaps")
		}
	}
	return f, v.need(v.mayChangeRealms())
}

func editRealm(v *visit) (*form, error) {
	f, realm, err := v.realmForm()
	if err != nil {
		return nil, err
	}
	f.Title, f.Submit, f.notice, f.Sections = "Edit the realm "+realm.ID, "Save", "saved", realmSections(realm.Type)
	f.change = func(tx *access.Tx, in *input) error {
		change, err := realmChange(in, realm)
		if err = cmp.Or(in.mergeWith(realmValues(realm)), err); err != nil {
			return err
		}
		change.IfDigest = realm.Digest // of what was just merged with
		return tx.ChangeRealm(realm.ID, change)
	}
	for _, field := range f.fields() {
		if field.Kind == secret {
			field.Hint += " Leave it empty to keep the stored one."
		}
	}
	if _, connects := realmSecrets[realm.Type]; connects {
		f.Sections = append(f.Sections, &section{Fields: []*field{
			{Name: "forget-secret", Label: "Remove the stored " + realmSecrets[realm.Type], Kind: checkbox}, connectionField(false),
		}})
	}
	return f.editing(realmValues(realm)), nil
}
