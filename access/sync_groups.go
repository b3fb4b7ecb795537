package access

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/realm"
)

const groupNameRule = `a group's name has only letters, digits, ".", "_" and "-"; the realm's map-group-names replaces the others`

// realmOfGroup returns the realm that a group is named after, or "". The longest
// name wins: "ops-corp-ad" is of corp-ad and not of ad.
func realmOfGroup(realms *config.Realms, group string) (id string) {
	for _, r := range realms.List {
		if len(r.ID) > len(id) && strings.HasSuffix(group, "-"+r.ID) {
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

func (j *syncJob) syncGroups() error {
	groups, realms := j.tx.users.Groups, j.tx.realms.value
	count, usable := map[string]int{}, 0
	for _, g := range j.listing.Groups {
		count[groupOfRealm(j.home, g.Name)]++
	}
	for _, g := range j.listing.Groups {
		switch id := groupOfRealm(j.home, g.Name); {
		case g.Name == "" || names.Plain("group", id) != nil:
			j.skip("@"+id, groupNameRule)
		case count[id] > 1:
			j.skip("@"+id, fmt.Sprintf("several groups of the directory would have this name, %q among them", g.Name))
		case realmOfGroup(realms, id) != j.home.ID:
			j.skip("@"+id, "conflict: the name is that of a group of the realm "+realmOfGroup(realms, id))
		default:
			if usable++; !j.hasStrangers(id) {
				j.syncGroup(id, g)
			}
		}
	}
	vanished := nameSet{}
	for id := range groups {
		if count[id] == 0 && realmOfGroup(realms, id) == j.home.ID && !j.hasStrangers(id) {
			vanished["@"+id] = true
		}
	}
	if err := j.sortOutVanished("groups", vanished, usable); err != nil {
		return err
	}
	for member := range vanished {
		if j.plan.RemoveEntry {
			delete(groups, member[1:])
		}
	}
	return nil
}

// hasStrangers reports a group that somebody made by hand under a synced name.
func (j *syncJob) hasStrangers(group string) bool {
	for _, member := range j.tx.users.Groups[group].Members {
		if names.RealmOf(member) != j.home.ID {
			j.skip("@"+group, "conflict: it has members from elsewhere, such as "+member)
			return true
		}
	}
	return false
}

func (j *syncJob) syncGroup(id string, g realm.Group) {
	var members []string
	for _, name := range g.Members {
		if _, exists := j.tx.users.Users[j.ids[name]]; exists {
			members = append(members, j.ids[name])
		}
	}
	group, exists := j.tx.users.Groups[id]
	for _, user := range group.Members {
		if g.Partial || j.listing.Partial && !j.listed[user] {
			members = append(members, user)
		}
	}
	slices.Sort(members)
	members = slices.Compact(members)
	joined := len(without(members, func(user string) bool { return inSorted(group.Members, user) }))
	left := len(group.Members) + joined - len(members)
	switch {
	case !exists:
		j.report.Added = append(j.report.Added, SyncItem{"@" + id, fmt.Sprintf("members: %d", joined)})
	case joined+left > 0:
		j.report.Changed = append(j.report.Changed, SyncItem{"@" + id, fmt.Sprintf("members: %d joined, %d left", joined, left)})
	}
	group.Members = members
	j.tx.users.Groups[id] = group
}
