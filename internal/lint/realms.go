package lint

import (
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
)

func (l *linter) checkRealms() {
	for _, realm := range l.Realms.List {
		for _, key := range realmkeys.Required[realm.Type] {
			if realm.Settings[key] == "" {
				l.warn(storename.Realms, realm.Line, "realm %s lacks the setting %s", realm.ID, key)
			}
		}
		if _, isDirectory := realmkeys.Find(realm.Type, "verify"); !isDirectory {
			continue
		}
		if realm.Settings["bind_dn"] != "" && l.Secrets != nil && !l.hasBindPassword(realm.ID) {
			l.warn(storename.Realms, realm.Line, "realm %s has a bind_dn but no stored password; set one with \"pveum realm modify %[1]s --password\"", realm.ID)
		}
		switch {
		case !usesTLS(realm):
			l.warn(storename.Realms, realm.Line, "realm %s sends passwords unencrypted; set mode to ldaps or ldap+starttls", realm.ID)
		case !realm.Flag("verify", true):
			l.warn(storename.Realms, realm.Line, "realm %s does not verify its server's certificate; remove verify 0, and set capath if need be", realm.ID)
		}
	}
}

func usesTLS(realm config.Realm) bool {
	mode := realm.Settings["mode"]
	return mode != "ldap" && (mode != "" || realm.Flag("secure", false))
}

func (l *linter) hasBindPassword(realm string) bool {
	for _, folder := range []string{storename.BindPasswords, storename.OlderPasswords} {
		if data, stored := l.Secrets[folder+realm+".pw"]; stored {
			password, err := secretfile.BindPassword(folder+realm+".pw", data)
			return err == nil && password != ""
		}
	}
	return false
}
