package access

import (
	"context"
	"fmt"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/jobs"
	"github.com/realmgate/realmgate/internal/realmkeys"
)

func (m *Manager) startSyncJobs() {
	m.jobs = jobs.Runner{Store: m.files.Store, Now: m.opts.Now, Logger: m.opts.Logger, Sync: m.runSyncJob}
	m.files.Go(m.jobs.Serve)
}

func (m *Manager) runSyncJob(ctx context.Context, run *jobs.Run) error {
	opts := SyncOptions{Scope: run.Job.Scope, EnableNew: run.Job.EnableNew}
	if list := run.Job.RemoveVanished; list != "" {
		var plan realmkeys.Sync
		if err := plan.Set(map[string]string{"remove-vanished": list}); err != nil {
			return err
		}
		opts.RemoveVanished, opts.Overwrite, opts.Purge = &plan.RemoveEntry, &plan.RemoveProperties, &plan.RemoveACL
	}
	admin, r := m.AdminFor("(job "+run.Job.ID+")"), &SyncReport{}
	apply, sync, err := admin.readDirectory(ctx, run.Job.Realm, opts, r)
	if err != nil {
		return err
	}
	return admin.Update(ctx, func(tx *Tx) error {
		if err := apply(tx); err != nil {
			return err
		}
		result := fmt.Sprintf("%d added, %d changed, %d removed, %d skipped", len(r.Added), len(r.Changed), len(r.Removed), len(r.Skipped))
		// Nobody reads a job's report, and those who have left would stay for good.
		spared := sync.Listing.Partial && (sync.Plan.RemoveEntry || sync.Plan.RemoveACL)
		if spared {
			result = "nothing can be removed, since the listing is not whole; " + result
		}
		return tx.step(func(s *change.Step) error {
			return s.WithJobs(m.opts.Now(), func(book *jobs.Book) error { return book.Finish(run, spared, result) })
		})
	})
}
