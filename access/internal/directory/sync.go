// Package directory makes deltas of what a realm says: of a whole listing for a
// sync, and of one user at a login.
package directory

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/realm"
)

// Sync is a directory's listing on its way into a transaction.
type Sync struct {
	Home    config.Realm
	Plan    realmkeys.Sync
	Force   bool
	Listing *realm.Listing
}

// Report is what a sync did. Each list is sorted by name.
type Report struct{ Added, Changed, Removed, Skipped []Item }

// Item is access.SyncItem.
type Item struct{ Name, Detail string }

// job is one run of a Sync.
type job struct {
	*Sync
	*change.Step
	report Report
	ids    map[string]string // of the listed users that can be synced, by their names there
	listed map[string]bool   // the users here whom the directory has, even if under a name that is skipped
	added  map[string]bool   // users
	gone   map[string]bool   // the users that this run removes
}

// Apply makes the whole sync one step.
func (y *Sync) Apply(s *change.Step) (Report, error) {
	home, err := s.Draft().Realm(y.Home.ID)
	if err != nil {
		return Report{}, err
	}
	if home.Type != y.Home.Type || !maps.Equal(home.Settings, y.Home.Settings) {
		return Report{}, fault.Invalidf("realm", "the realm %s was changed while its directory was read; sync again", home.ID)
	}
	j := &job{Sync: y, Step: s, added: map[string]bool{}}
	for _, skipped := range y.Listing.Skipped {
		j.skip(skipped.Name, skipped.Reason)
	}
	if j.nameUsers(); y.Plan.Users {
		err = j.syncUsers()
	}
	if err == nil && y.Plan.Groups {
		err = j.syncGroups()
	}
	r := j.report
	if len(r.Added)+len(r.Changed)+len(r.Removed) > 0 {
		s.Did("sync", home.ID)
	}
	j.logSorted("sync: add", r.Added)
	j.logSorted("sync: change", r.Changed)
	j.logSorted("sync: remove", r.Removed)
	sortItems(r.Skipped)
	return r, err
}

func (j *job) logSorted(action string, items []Item) {
	sortItems(items)
	for _, item := range items {
		j.Did(action, item.Name, "detail", item.Detail)
	}
}

func sortItems(items []Item) {
	slices.SortFunc(items, func(a, b Item) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Detail, b.Detail))
	})
}

func (j *job) skip(name, reason string) {
	j.report.Skipped = append(j.report.Skipped, Item{name, reason})
}

// sortOutVanished reports the users or "@groups" that the directory no longer has,
// and removes their entries if it is to. listed is how many it does have. It returns
// those that are to be removed.
func (j *job) sortOutVanished(what string, vanished []string, listed int) (remove []string, _ error) {
	if j.Listing.Partial {
		for _, name := range vanished {
			j.skip(name, "not listed, but kept: the listing is not whole")
		}
		return nil, nil
	}
	if len(vanished) > 0 && listed == 0 && (j.Plan.RemoveEntry || j.Plan.RemoveACL) && !j.Force {
		return nil, fault.Invalidf("force", "the directory lists no %s, and %d here would be taken for gone; check the filters, or force the sync", what, len(vanished))
	}
	for _, name := range vanished {
		switch purged := j.Plan.RemoveACL && j.purge(name); {
		case j.Plan.RemoveEntry && purged:
			j.report.Removed = append(j.report.Removed, Item{name, "gone from the directory; its entries went with it"})
		case j.Plan.RemoveEntry:
			j.report.Removed = append(j.report.Removed, Item{name, "gone from the directory"})
		case purged:
			j.report.Changed = append(j.report.Changed, Item{name, "gone from the directory; its entries were removed"})
		default:
			j.skip(name, "gone from the directory, but what has vanished is not to be removed")
		}
	}
	if !j.Plan.RemoveEntry {
		return nil, nil
	}
	return vanished, nil
}

// purge reports whether there was an entry.
func (j *job) purge(member string) (had bool) {
	if member[0] != '@' {
		for _, token := range j.TokensNamed(member) {
			had = j.DropEntriesOf(token) || had
		}
	}
	return j.DropEntriesOf(member) || had
}
