package directory

import (
	"strings"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
)

// nameUsers fills j.ids and j.listed.
func (j *job) nameUsers() {
	key, local := func(id string) string { return id }, func(id string) []string { return []string{id} }
	if !j.Home.Flag("case-sensitive", true) {
		key, local = names.FoldUser, j.Spellings
	}
	count := make(map[string]int, len(j.Listing.Users))
	for _, u := range j.Listing.Users {
		count[key(u.Name+"@"+j.Home.ID)]++
	}
	j.listed, j.ids = make(map[string]bool, len(count)), make(map[string]string, len(count))
	for _, u := range j.Listing.Users {
		id := u.Name + "@" + j.Home.ID
		spellings := local(id)
		for _, spelling := range spellings {
			j.listed[spelling] = true
		}
		switch err := change.CheckUserID(id); {
		case err != nil:
			j.skip(id, err.Error())
		case id == config.Root:
			j.skip(id, "a sync never changes root")
		case count[key(id)] > 1:
			j.skip(id, "the directory has several users of this name")
		case len(spellings) > 1:
			j.skip(id, "several users here have this name, in different cases")
		case len(spellings) == 1:
			j.ids[u.Name] = spellings[0]
		default:
			j.ids[u.Name] = id
		}
	}
}

func (j *job) removeVanishedUsers() error {
	var vanished []string
	for who := range j.Engine.Everyone() {
		if id := who.Self.Name(); who.Self.Kind() == engine.OrdinaryUser && names.RealmOf(id) == j.Home.ID && !j.listed[id] {
			vanished = append(vanished, id)
		}
	}
	remove, err := j.sortOutVanished("users", vanished, len(j.ids))
	j.gone = make(map[string]bool, len(remove))
	for _, id := range remove {
		if j.gone[id] = true; err == nil {
			err = j.RetireUser(id)
		}
	}
	return err
}

func (j *job) syncUsers() error {
	if err := j.removeVanishedUsers(); err != nil {
		return err
	}
	enforced, _ := realmkeys.ParseEnforced(j.Home.Settings["tfa"]) // the file's parser has checked it
	for _, u := range j.Listing.Users {
		id, usable := j.ids[u.Name]
		if !usable {
			continue
		}
		before, exists := j.File().User(id)
		if !exists {
			before.Enabled, j.added[id] = j.Plan.EnableNew, true
			if err := j.ForgetSecrets(id); err != nil {
				return err
			}
		}
		after, changed := j.merge(id, before, u, enforced)
		switch {
		case !exists && after.Enabled:
			j.report.Added = append(j.report.Added, Item{id, ""})
		case !exists:
			j.report.Added = append(j.report.Added, Item{id, "disabled"})
		case len(changed) > 0:
			j.report.Changed = append(j.report.Changed, Item{id, strings.Join(changed, ", ")})
		default:
			continue
		}
		j.PutUser(id, after)
	}
	return nil
}
