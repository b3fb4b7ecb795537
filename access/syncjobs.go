package access

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/jobs"
	"github.com/realmgate/realmgate/internal/jobsfile"
)

// SyncJob is a sync on a schedule; see Options.RunSyncJobs.
type SyncJob struct {
	ID, Realm string
	// Schedule is one of Proxmox's calendar events, such as "daily", "*/15" or
	// "mon..fri 02:30". It is read in the time zone of Options.Now, unless it ends in "UTC".
	Schedule string
	Enabled  bool
	Comment  string
	// Scope and EnableNew are as in [SyncOptions]. RemoveVanished is "none", or any
	// of "entry", "properties" and "acl", joined by ";". What is empty or nil
	// comes from the realm's sync-defaults-options.
	Scope          string
	EnableNew      *bool
	RemoveVanished string

	// NextRun is zero if there will be none, and past if one is missed or under way.
	NextRun time.Time
	// LastRun is when the last run that has ended began, or zero. LastResult has
	// its totals or, with LastFailed, its error.
	LastRun    time.Time
	LastResult string
	LastFailed bool
}

// SyncJobChange holds the fields of a [SyncJob] to set. Those that are nil stay as they are.
type SyncJobChange struct {
	Schedule, Comment, Scope, RemoveVanished *string
	Enabled, EnableNew                       *bool
	// ClearEnableNew leaves EnableNew to the realm's defaults again.
	ClearEnableNew bool
}

// SyncJobs lists the jobs by id. Unlike other listings, it reads the Store.
func (a *Admin) SyncJobs(ctx context.Context) ([]SyncJob, error) {
	v, _, err := a.view()
	if err == nil {
		err = v.check(authority.ReadJobs, nil)
	}
	if err != nil {
		return nil, err
	}
	files, err := a.m.files.Store.Read(ctx, jobs.Files...)
	if err != nil {
		return nil, fault.Unavailable(err)
	}
	book, err := jobs.Open(files, a.m.opts.Now())
	if err != nil {
		return nil, err
	}
	var list []SyncJob
	for _, job := range book.Jobs() {
		last := book.Last(job.ID)
		list = append(list, SyncJob{
			ID: job.ID, Realm: job.Realm, Schedule: job.Schedule, Enabled: job.Enabled, Comment: job.Comment,
			Scope: job.Scope, EnableNew: job.EnableNew, RemoveVanished: job.RemoveVanished,
			NextRun: book.Next(job.ID), LastRun: expiryTime(last.Started), LastResult: last.Text, LastFailed: last.Failed,
		})
	}
	slices.SortFunc(list, func(a, b SyncJob) int { return strings.Compare(a.ID, b.ID) })
	return list, nil
}

// AddSyncJob schedules a realm's sync, and needs a Schedule. The job is enabled
// by default, and first runs at the schedule's next time.
func (tx *Tx) AddSyncJob(id, realmID string, fields SyncJobChange) error {
	return tx.step(func(s *change.Step) error {
		if err := tx.require(authority.Sync, authority.About{"realm": realmID}); err != nil {
			return err
		}
		home, err := tx.draft.Realm(realmID)
		if err != nil {
			return err
		}
		// Of other types, only the program that plugs them in can tell.
		if slices.Contains([]string{"pve", "pam", "openid"}, home.Type) {
			return fault.Invalidf("realm", "the realm %s has no directory to sync", realmID)
		}
		s.Did("add sync job", id, "realm", realmID)
		return s.WithJobs(tx.m.opts.Now(), func(book *jobs.Book) error {
			if book.Has(id) {
				return fault.Exists("job", id)
			}
			return s.PutJob(book, fields.over(jobsfile.Job{ID: id, Realm: realmID, Enabled: true}))
		})
	})
}

// ChangeSyncJob changes the fields that are given. A job that is enabled or gets
// another schedule has missed no run.
func (tx *Tx) ChangeSyncJob(id string, fields SyncJobChange) error {
	return tx.step(func(s *change.Step) error {
		return s.WithJobs(tx.m.opts.Now(), func(book *jobs.Book) error {
			job, found := book.Job(id)
			if !found {
				return cmp.Or(tx.require(authority.ReadJobs, nil), fault.NotFound("job", id, nil))
			}
			if err := tx.require(authority.Sync, authority.About{"realm": job.Realm}); err != nil {
				return err
			}
			s.Did("change sync job", id, "realm", job.Realm)
			return s.PutJob(book, fields.over(job))
		})
	})
}

// DeleteSyncJob also keeps a run that is under way from landing.
func (tx *Tx) DeleteSyncJob(id string) error {
	return tx.step(func(s *change.Step) error {
		if err := tx.require(authority.DeleteJob, nil); err != nil {
			return err
		}
		s.Did("delete sync job", id)
		return s.WithJobs(tx.m.opts.Now(), func(book *jobs.Book) error {
			if !book.Delete(id) {
				return fault.NotFound("job", id, nil)
			}
			return nil
		})
	})
}

func (c SyncJobChange) over(job jobsfile.Job) jobsfile.Job {
	set(&job.Schedule, c.Schedule)
	set(&job.Comment, c.Comment)
	set(&job.Scope, c.Scope)
	set(&job.RemoveVanished, c.RemoveVanished)
	set(&job.Enabled, c.Enabled)
	if c.ClearEnableNew || c.EnableNew != nil {
		job.EnableNew = c.EnableNew
	}
	return job
}
