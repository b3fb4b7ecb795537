package lint

import (
	"github.com/realmgate/realmgate/internal/realmkeys"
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
		switch mode := realm.Settings["mode"]; {
		case mode == "ldap" || mode == "" && !realm.Flag("secure", false):
			l.warn(storename.Realms, realm.Line, "realm %s sends passwords unencrypted; set mode to ldaps or ldap+starttls", realm.ID)
		case !realm.Flag("verify", true):
			l.warn(storename.Realms, realm.Line, "realm %s does not verify its server's certificate; remove verify 0, and set capath if need be", realm.ID)
		}
	}
}
