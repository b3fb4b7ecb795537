package access

import (
	"context"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/directory"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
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
	return plan, public(fault.Invalid("scope", err))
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
	report := &SyncReport{}
	apply, _, err := a.readDirectory(ctx, realmID, opts, report)
	if err == nil {
		err = a.Update(ctx, apply)
	}
	if err != nil {
		return nil, err
	}
	return report, nil
}

// PreviewSync returns the report that Sync would, and the privileges that would
// be gained and lost. It writes nothing.
func (a *Admin) PreviewSync(ctx context.Context, realmID string, opts SyncOptions) (*SyncReport, []acl.Change, error) {
	report := &SyncReport{}
	apply, _, err := a.readDirectory(ctx, realmID, opts, report)
	if err != nil {
		return nil, nil, err
	}
	changes, err := a.Preview(ctx, apply)
	if err != nil {
		return nil, nil, err
	}
	return report, changes, nil
}

// readDirectory holds no lock. It returns the change, which fills in report, and what it rests on.
func (a *Admin) readDirectory(ctx context.Context, realmID string, opts SyncOptions, report *SyncReport) (func(*Tx) error, *directory.Sync, error) {
	about := authority.About{"realm": realmID}
	home, err := a.findRealm(authority.Sync, about, realmID)
	if err != nil {
		return nil, nil, err
	}
	job := &directory.Sync{Home: *home, Force: opts.Force}
	if job.Plan, err = opts.over(*home); err != nil {
		return nil, nil, err
	}
	lister, err := backends.As[realm.Lister](a.m.backends, *home, fault.Invalidf("realm", "the realm %s has no directory to sync", realmID))
	if err != nil {
		return nil, nil, public(err)
	}
	job.Listing, err = lister.List(ctx, realm.ListOptions{Groups: job.Plan.Groups, Progress: opts.Progress})
	if err == nil && job.Listing == nil {
		err = fault.Errorf(ErrUnavailable, "the realm %s returned no listing", realmID)
	}
	return func(tx *Tx) error {
		return tx.step(func(s *change.Step) error {
			if err := tx.require(authority.Sync, about); err != nil {
				return err
			}
			r, err := job.Apply(s)
			*report = SyncReport{syncItems(r.Added), syncItems(r.Changed), syncItems(r.Removed), syncItems(r.Skipped)}
			return err
		})
	}, job, fault.Unavailable(err)
}

func syncItems(items []directory.Item) (shown []SyncItem) {
	for _, item := range items {
		shown = append(shown, SyncItem(item))
	}
	return shown
}
