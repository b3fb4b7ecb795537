package directory

import (
	"fmt"
	"slices"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/realm"
)

func (j *job) syncGroups() error {
	realms, err := j.Draft().Realms()
	if err != nil {
		return err
	}
	count, usable := map[string]int{}, 0
	for _, g := range j.Listing.Groups {
		count[groupOfRealm(j.Home, g.Name)]++
	}
	for _, g := range j.Listing.Groups {
		switch id := groupOfRealm(j.Home, g.Name); {
		case g.Name == "" || !isGroupName(id):
			j.skip("@"+id, groupNameRule)
		case count[id] > 1:
			j.skip("@"+id, fmt.Sprintf("several groups of the directory would have this name, %q among them", g.Name))
		case realmOfGroup(realms, id) != j.Home.ID:
			j.skip("@"+id, "conflict: the name is that of a group of the realm "+realmOfGroup(realms, id))
		default:
			if usable++; !j.hasStrangers(id) {
				j.syncGroup(id, g)
			}
		}
	}
	var vanished []string
	for id := range j.File().Groups("") {
		if count[id] == 0 && realmOfGroup(realms, id) == j.Home.ID && !j.hasStrangers(id) {
			vanished = append(vanished, "@"+id)
		}
	}
	remove, err := j.sortOutVanished("groups", vanished, usable)
	for _, member := range remove {
		j.RetireGroup(member[1:])
	}
	return err
}

// hasStrangers reports a group that somebody made by hand under a synced name.
func (j *job) hasStrangers(group string) bool {
	members, _ := j.File().Members(group)
	for member := range members {
		if names.RealmOf(member) != j.Home.ID {
			j.skip("@"+group, "conflict: it has members from elsewhere, such as "+member)
			return true
		}
	}
	return false
}

func (j *job) syncGroup(id string, g realm.Group) {
	joining := map[string]bool{}
	for _, name := range g.Members {
		if user, usable := j.ids[name]; usable && (j.added[user] || j.Engine.Has(user)) {
			joining[user] = true
		}
	}
	left := 0
	members, _ := j.File().Members(id)
	for _, user := range slices.Collect(members) {
		if stays := joining[user] || g.Partial || j.Listing.Partial && !j.listed[user]; !stays && !j.gone[user] {
			j.SetMember(id, user, false)
			left++
		}
		delete(joining, user)
	}
	for user := range joining {
		j.SetMember(id, user, true)
	}
	switch {
	case !j.Engine.HasGroup(id):
		j.PutGroup(id, "")
		j.report.Added = append(j.report.Added, Item{"@" + id, fmt.Sprintf("members: %d", len(joining))})
	case len(joining)+left > 0:
		j.report.Changed = append(j.report.Changed, Item{"@" + id, fmt.Sprintf("members: %d joined, %d left", len(joining), left)})
	}
}
