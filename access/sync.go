package access

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/realm"
)

// SyncOptions steer a sync. What is empty or nil comes from the realm's
// sync-defaults-options.
type SyncOptions struct {
	// Scope is "users", "groups" or "both", the default.
	Scope string
	// EnableNew enables the users that are added. It is on by default.
	EnableNew *bool
	// RemoveVanished removes the users and groups that the directory no longer has.
	// Nothing is removed, even by Force, if the listing is not whole.
	RemoveVanished *bool
	// Overwrite makes users' fields those of the directory. Without it, only
	// empty ones are filled, and an expiry only moves to an earlier time.
	Overwrite *bool
	// Purge removes the entries of what has vanished. Without it, whoever
	// returns gets them back.
	Purge *bool
	// Force removes what has vanished even if that is everything, which is more
	// often a wrong filter than an empty directory.
	Force bool
	// Progress, if set, is told now and then how much has been read.
	Progress func(users, groups int)
}

func (o SyncOptions) over(home config.Realm) (realmkeys.Sync, error) {
	plan, err := realmkeys.ParseSync(home.Settings["sync-defaults-options"])
	if err == nil && o.Scope != "" {
		err = plan.Set(map[string]string{"scope": o.Scope})
	}
	set(&plan.EnableNew, o.EnableNew)
	set(&plan.RemoveEntry, o.RemoveVanished)
	set(&plan.RemoveProperties, o.Overwrite)
	set(&plan.RemoveACL, o.Purge)
	return plan, invalid("scope", err)
}

// SyncReport is what a sync did. Each list is sorted by name.
type SyncReport struct {
	Added, Changed, Removed, Skipped []SyncItem
}

// SyncItem is one user or group in a SyncReport.
type SyncItem struct {
	// Name is a user's id, or "@" and a group's name. For what was skipped it
	// may be any text that the directory has.
	Name string
	// Detail says what changed, or why it was skipped.
	Detail string
}

// Sync copies a realm's users and groups from its directory, in one transaction.
// Groups are named "<name>-<realm>". A user who stays keeps their tokens and
// second factors, and is never enabled again.
func (a *Admin) Sync(ctx context.Context, realmID string, opts SyncOptions) (*SyncReport, error) {
	job, err := a.readDirectory(ctx, realmID, opts)
	if err == nil {
		err = a.Update(ctx, job.apply)
	}
	if err != nil {
		return nil, err
	}
	return job.report, nil
}

// PreviewSync returns the report that Sync would, and the privileges that would
// be gained and lost. It writes nothing.
func (a *Admin) PreviewSync(ctx context.Context, realmID string, opts SyncOptions) (*SyncReport, []acl.Change, error) {
	job, err := a.readDirectory(ctx, realmID, opts)
	if err != nil {
		return nil, nil, err
	}
	changes, err := a.Preview(ctx, job.apply)
	if err != nil {
		return nil, nil, err
	}
	return job.report, changes, nil
}

// syncJob is a directory's listing on its way into a transaction.
type syncJob struct {
	home    config.Realm
	plan    realmkeys.Sync
	force   bool
	listing *realm.Listing

	// Set anew by each run of apply.
	tx     *Tx
	report *SyncReport
	ids    map[string]string // of the listed users that can be synced, by their names there
	listed nameSet           // the users here whom the directory has, even if under a name that is skipped
}

// readDirectory holds no lock.
func (a *Admin) readDirectory(ctx context.Context, realmID string, opts SyncOptions) (*syncJob, error) {
	s, err := a.view(&ruleSync, about{"realm": realmID})
	if err != nil {
		return nil, err
	}
	if s.realms.err != nil {
		return nil, s.realms.err
	}
	home, err := findRealm(s.realms.value, realmID)
	if err != nil {
		return nil, err
	}
	job := &syncJob{home: *home, force: opts.Force}
	if job.plan, err = opts.over(*home); err != nil {
		return nil, err
	}
	lister, err := openAs[realm.Lister](a.m, *home, invalidf("realm", "the realm %s has no directory to sync", realmID))
	if err != nil {
		return nil, err
	}
	job.listing, err = lister.List(ctx, realm.ListOptions{Groups: job.plan.Groups, Progress: opts.Progress})
	if err == nil && job.listing == nil {
		err = errorf(ErrUnavailable, "the realm %s returned no listing", realmID)
	}
	return job, unavailable(err)
}

func (j *syncJob) apply(tx *Tx) error {
	if err := tx.require(ruleSync, about{"realm": j.home.ID}); err != nil {
		return err
	}
	home, err := tx.realm(j.home.ID)
	if err != nil {
		return err
	}
	if home.Type != j.home.Type || !maps.Equal(home.Settings, j.home.Settings) {
		return invalidf("realm", "the realm %s was changed while its directory was read; sync again", home.ID)
	}
	j.tx, j.report = tx, &SyncReport{}
	for _, skipped := range j.listing.Skipped {
		j.skip(skipped.Name, skipped.Reason)
	}
	j.nameUsers()
	if j.plan.Users {
		err = j.syncUsers()
	}
	if err == nil && j.plan.Groups {
		err = j.syncGroups()
	}
	if err != nil {
		return err
	}
	tx.named = nil
	j.logSorted("sync: add", j.report.Added)
	j.logSorted("sync: change", j.report.Changed)
	j.logSorted("sync: remove", j.report.Removed)
	sortItems(j.report.Skipped)
	return nil
}

func (j *syncJob) logSorted(action string, items []SyncItem) {
	sortItems(items)
	for _, item := range items {
		j.tx.done(action, item.Name, "detail", item.Detail)
	}
}

func sortItems(items []SyncItem) {
	slices.SortFunc(items, func(a, b SyncItem) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Detail, b.Detail))
	})
}

func (j *syncJob) skip(name, reason string) {
	j.report.Skipped = append(j.report.Skipped, SyncItem{name, reason})
}

// sortOutVanished reports the users or "@groups" that the directory no longer
// has, and removes their entries if it is to. listed is how many it does have.
// It empties vanished if the listing cannot tell who is gone.
func (j *syncJob) sortOutVanished(what string, vanished nameSet, listed int) error {
	if j.listing.Partial {
		for name := range vanished {
			j.skip(name, "not listed, but kept: the listing is not whole")
		}
		clear(vanished)
	}
	if len(vanished) > 0 && listed == 0 && (j.plan.RemoveEntry || j.plan.RemoveACL) && !j.force {
		return invalidf("force", "the directory lists no %s, and %d here would be taken for gone; check the filters, or force the sync", what, len(vanished))
	}
	purged := nameSet{}
	if j.plan.RemoveACL {
		dropFromEntries(j.tx.users, func(member string) bool {
			gone := vanished[member] || member[0] != '@' && vanished[names.Owner(member)]
			if gone {
				purged[names.Owner(member)] = true
			}
			return gone
		})
	}
	for name := range vanished {
		switch {
		case j.plan.RemoveEntry && purged[name]:
			j.report.Removed = append(j.report.Removed, SyncItem{name, "gone from the directory; its entries went with it"})
		case j.plan.RemoveEntry:
			j.report.Removed = append(j.report.Removed, SyncItem{name, "gone from the directory"})
		case purged[name]:
			j.report.Changed = append(j.report.Changed, SyncItem{name, "gone from the directory; its entries were removed"})
		default:
			j.skip(name, "gone from the directory, but what has vanished is not to be removed")
		}
	}
	return nil
}
