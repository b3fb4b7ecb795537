package api

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
)

const jobsPath = " /cluster/jobs/realm-sync"

var (
	jobParam  = required("id", Text, "the job")
	jobParams = []Param{
		jobParam, commentParam, scopeParam, enableNewParam, removeVanishedParam,
		optional("enabled", Flag, "run it (default 1)"),
	}
	addJobParams = slices.Concat(jobParams, []Param{realmParam, required("schedule", Text, scheduleHelp)})
)

const scheduleHelp = `when it runs, such as daily, "*/15" or "mon..fri 02:30"`

var jobOps = []Op{
	{Route: "GET" + jobsPath, Run: func(c *Call) (Result, error) {
		jobs, err := c.Admin.SyncJobs(c.Ctx)
		return each(jobs, showJob), err
	}},
	{Route: "GET" + jobsPath + "/{id}", Params: []Param{jobParam}, Run: func(c *Call) (Result, error) {
		job, err := findJob(c, c.Admin)
		return showJob(job), err
	}},
	{Route: "POST" + jobsPath, Params: addJobParams, Run: changing(addJob)},
	{Route: "POST" + jobsPath + "/{id}", Params: addJobParams, Run: changing(addJob)},
	{Route: "PUT" + jobsPath + "/{id}", Run: changeJob, Params: slices.Concat(jobParams, []Param{
		optional("schedule", Text, scheduleHelp),
		optional("delete", List, "settings to remove"),
		optional("realm", Echo, ""), optional("type", Echo, ""), optional("next-run", Echo, ""),
		optional("last-run", Echo, ""), optional("last-status", Echo, ""), optional("last-result", Echo, ""),
	})},
	{Route: "DELETE" + jobsPath + "/{id}", Params: []Param{jobParam}, Run: changing(func(c *Call, tx *access.Tx) error {
		return tx.DeleteSyncJob(c.Text("id"))
	})},
}

func findJob(c *Call, admin *access.Admin) (access.SyncJob, error) {
	jobs, err := admin.SyncJobs(c.Ctx)
	return only(jobs, err, "job", c.Text("id"), func(job access.SyncJob) string { return job.ID })
}

func jobChange(c *Call) access.SyncJobChange {
	return access.SyncJobChange{
		Schedule: c.text("schedule"), Comment: c.text("comment"), Enabled: c.flag("enabled"),
		Scope: c.text("scope"), EnableNew: c.flag("enable-new"), RemoveVanished: c.removeVanished(),
	}
}

// removeVanished is in the file's form. An empty list removes nothing, as in a sync.
func (c *Call) removeVanished() *string {
	return given(c.Args, "remove-vanished", cmp.Or(strings.Join(c.List("remove-vanished"), ";"), "none"))
}

func addJob(c *Call, tx *access.Tx) error {
	return tx.AddSyncJob(c.Text("id"), c.Text("realm"), jobChange(c))
}

func changeJob(c *Call) (Result, error) {
	fields := jobChange(c)
	texts := map[string]**string{"comment": &fields.Comment, "scope": &fields.Scope, "remove-vanished": &fields.RemoveVanished}
	for _, name := range c.List("delete") {
		switch {
		case c.Has(name):
			return nil, invalidf("delete", "%q is both set and deleted", name)
		case texts[name] != nil:
			*texts[name] = new("")
		case name == "enable-new":
			fields.ClearEnableNew = true
		case name == "enabled":
			fields.Enabled = new(true)
		default:
			return nil, invalidf("delete", "%q cannot be deleted; comment, enable-new, enabled, remove-vanished and scope can", name)
		}
	}
	// The caller may have the right to change the job, but not to read it.
	present, err := findJob(c, c.Manager.Admin())
	isMoved := err == nil && c.Has("realm") && c.Text("realm") != present.Realm
	return nil, c.change(func(tx *access.Tx) error {
		if err := tx.ChangeSyncJob(c.Text("id"), fields); err != nil || !isMoved {
			return err
		}
		return invalidf("realm", "a job's realm cannot be changed")
	})
}

type shownJob struct {
	ID             string `json:"id"`
	Type           string `json:"type"`
	Realm          string `json:"realm"`
	Schedule       string `json:"schedule"`
	Enabled        int    `json:"enabled"`
	Comment        string `json:"comment,omitempty"`
	Scope          string `json:"scope,omitempty"`
	EnableNew      *int   `json:"enable-new,omitempty"`
	RemoveVanished string `json:"remove-vanished,omitempty"`
	NextRun        int64  `json:"next-run,omitempty"`
	LastRun        int64  `json:"last-run,omitempty"`
	LastStatus     string `json:"last-status,omitempty"`
	LastResult     string `json:"last-result,omitempty"`
}

func showJob(job access.SyncJob) shownJob {
	shown := shownJob{
		ID: job.ID, Type: "realm-sync", Realm: job.Realm, Schedule: job.Schedule, Enabled: bit(job.Enabled), Comment: job.Comment,
		Scope: job.Scope, RemoveVanished: job.RemoveVanished,
		NextRun: unixOrZero(job.NextRun), LastRun: unixOrZero(job.LastRun), LastResult: job.LastResult,
	}
	if job.EnableNew != nil {
		shown.EnableNew = new(bit(*job.EnableNew))
	}
	if job.LastFailed {
		shown.LastStatus = "error"
	} else if !job.LastRun.IsZero() {
		shown.LastStatus = "ok"
	}
	return shown
}
