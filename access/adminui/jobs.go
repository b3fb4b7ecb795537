package adminui

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/internal/textfile"
)

// jobList is the scheduled syncs of a realm.
type jobList struct {
	Realm              string
	Jobs               []jobRow
	Problem            string
	Pager              pager
	MayEdit, MayDelete bool
}

type jobRow struct{ access.SyncJob }

// Overdue leaves a run some time to end.
func (j jobRow) Overdue() bool { return !j.NextRun.IsZero() && time.Since(j.NextRun) > 15*time.Minute }

// jobsOf is nil if there is none, nor can be, or the caller may not see them.
func (v *visit) jobsOf(realm access.Realm) *jobList {
	if !hasDirectory(realm) || !v.has(authority.ReadJobs, nil) {
		return nil
	}
	list := &jobList{Realm: realm.ID, MayEdit: v.maySchedule(realm), MayDelete: v.has(authority.DeleteJob, nil)}
	all, err := v.admin.SyncJobs(v.ctx)
	if err != nil {
		list.Problem = v.describe(err).Text
	}
	all = slices.DeleteFunc(all, func(job access.SyncJob) bool { return job.Realm != realm.ID })
	jobs := pageOf(all, v.search(), func(job access.SyncJob) string { return job.ID + " " + job.Comment })
	for _, job := range jobs.Items {
		list.Jobs = append(list.Jobs, jobRow{job})
	}
	list.Pager = v.pager("Search scheduled syncs", jobs.Next)
	return list
}

func (v *visit) maySchedule(realm access.Realm) bool {
	return v.maySync(realm) && v.may(func(tx *access.Tx) error {
		return tx.AddSyncJob(unused(), realm.ID, access.SyncJobChange{Schedule: new("daily")})
	})
}

func jobFields() []*field {
	const byDefault = "As the realm's defaults say"
	return []*field{
		{Name: "schedule", Label: "Schedule", Kind: text, Required: true, Values: one("daily"),
			Hint: "Such as daily, hourly, */15 or mon..fri 02:30. It is in the server's time zone, unless it ends in UTC."},
		{Name: "scope", Label: "What to sync", Kind: choice, Options: []option{
			{Label: byDefault}, {Value: "both", Label: "Users and groups"}, {Value: "users", Label: "Users only"}, {Value: "groups", Label: "Groups only"},
		}},
		{Name: "enable-new", Label: "New users", Kind: choice, Options: []option{{Label: byDefault}, {Value: "1", Label: "Enabled"}, {Value: "0", Label: "Disabled"}}},
		{Name: "remove-vanished", Label: "What to remove", Kind: ticks, Hint: "With no tick, the realm's defaults apply.", Options: []option{
			{Value: "entry", Label: "Users and groups that have vanished"}, {Value: "acl", Label: "Permissions of what has vanished"},
			{Value: "properties", Label: "Users' fields that differ from the directory"}, {Value: "none", Label: "Nothing"},
		}},
		commentField(),
		{Name: "enabled", Label: "Enabled", Kind: checkbox, Values: flag(true)},
	}
}

func jobValues(job access.SyncJob) url.Values {
	values := url.Values{
		"schedule": one(job.Schedule), "scope": one(job.Scope), "remove-vanished": textfile.List(job.RemoveVanished),
		"comment": one(job.Comment), "enabled": flag(job.Enabled),
	}
	if job.EnableNew != nil {
		values.Set("enable-new", textfile.FormatFlag(*job.EnableNew))
	}
	return values
}

func jobChange(in *input, now access.SyncJob) (access.SyncJobChange, error) {
	change := access.SyncJobChange{Schedule: in.newText("schedule"), Scope: in.newText("scope"), Comment: in.newText("comment"), Enabled: in.newFlag("enabled")}
	if in.on("enable-new") {
		change.EnableNew = ifTouched(in, "enable-new", in.text("enable-new") == "1")
	} else {
		change.ClearEnableNew = in.touched("enable-new")
	}
	if removed := in.newTicks("remove-vanished", textfile.List(now.RemoveVanished)); removed != nil {
		if len(*removed) > 1 && slices.Contains(*removed, "none") {
			return change, mistake("remove-vanished", "“Nothing” goes with no other tick.")
		}
		change.RemoveVanished = new(strings.Join(*removed, ";"))
	}
	return change, nil
}

func addJob(v *visit) (*form, error) {
	realm, err := v.findRealm()
	f := &form{
		Title: "Schedule a sync of " + realm.ID, Intro: "Whoever leaves the directory keeps their tokens until a sync removes or disables them.",
		Submit: "Add schedule", Back: v.link("/realms/show", "id", realm.ID), review: reviewNever, notice: "added",
		change: func(tx *access.Tx, in *input) error {
			change, err := jobChange(in, access.SyncJob{})
			if err != nil {
				return err
			}
			return tx.AddSyncJob(in.text("name"), realm.ID, change)
		},
	}
	return f.add(nameField("id")).add(jobFields()...), cmp.Or(err, v.need(v.maySchedule(realm)))
}

// jobForm starts a form about the job in the address.
func (v *visit) jobForm() (*form, access.SyncJob, error) {
	jobs, err := v.admin.SyncJobs(v.ctx)
	at := slices.IndexFunc(jobs, func(job access.SyncJob) bool { return job.ID == v.param("id") })
	if at < 0 {
		return nil, access.SyncJob{}, cmp.Or(err, errMissing("scheduled sync"))
	}
	return &form{Back: v.link("/realms/show", "id", jobs[at].Realm), review: reviewNever}, jobs[at], nil
}

func editJob(v *visit) (*form, error) {
	f, job, err := v.jobForm()
	if err != nil {
		return nil, err
	}
	f.Title, f.Submit, f.notice = "Edit the scheduled sync "+job.ID, "Save", "saved"
	f.change = func(tx *access.Tx, in *input) error {
		change, err := jobChange(in, job)
		if err = cmp.Or(in.mergeWith(jobValues(job)), err); err != nil {
			return err
		}
		return tx.ChangeSyncJob(job.ID, change)
	}
	return f.add(jobFields()...).editing(jobValues(job)), v.need(v.maySchedule(v.realmOf("@" + job.Realm)))
}

func deleteJob(v *visit) (*form, error) {
	f, job, err := v.jobForm()
	if err != nil {
		return nil, err
	}
	f.Title, f.Intro = "Delete the scheduled sync "+job.ID, "The users and groups that it has synced stay."
	f.Submit, f.Danger, f.notice = "Delete schedule", true, "deleted"
	f.change = func(tx *access.Tx, _ *input) error { return tx.DeleteSyncJob(job.ID) }
	return f, v.need(v.has(authority.DeleteJob, nil))
}
