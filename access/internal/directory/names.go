package directory

import (
	"strings"
	"unicode"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
)

const groupNameRule = `a group's name has only letters, digits, ".", "_" and "-", 255 at most; the realm's map-group-names replaces the others`

// realmOfGroup returns the realm that a group is named after, or "". The longest
// name wins: "ops-corp-ad" is of corp-ad and not of ad.
func realmOfGroup(realms *config.Realms, group string) (id string) {
	for _, r := range realms.List {
		if !names.IsScoped(group) && len(r.ID) > len(id) && strings.HasSuffix(group, "-"+r.ID) {
			id = r.ID
		}
	}
	return id
}

// groupOfRealm returns the id here of a group that a realm has.
func groupOfRealm(home config.Realm, name string) string {
	if home.Flag("map-group-names", false) {
		name = strings.Map(func(r rune) rune {
			if r > unicode.MaxASCII || !names.IsPlain(byte(r)) {
				return '_'
			}
			return r
		}, name)
	}
	return name + "-" + home.ID
}

func isGroupName(id string) bool {
	return names.Plain("group", id) == nil && len(id) <= change.MostName
}
