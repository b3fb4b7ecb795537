package api

import (
	"fmt"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
)

var (
	scopeParam          = optional("scope", Text, "users, groups or both")
	enableNewParam      = optional("enable-new", Flag, "enable the users that are added (default 1)")
	removeVanishedParam = optional("remove-vanished", List, `any of entry, properties and acl, joined by ";"; or none`)
)

var syncOp = Op{
	Route: "POST /access/domains/{realm}/sync",
	Params: []Param{
		realmParam,
		scopeParam,
		optional("dry-run", Flag, "report what would happen, and write nothing"),
		enableNewParam,
		removeVanishedParam,
		optional("full", Flag, "overwrite local edits and remove what is gone: entry;properties"),
		optional("purge", Flag, "remove the entries of what is gone: acl"),
		optional("force", Flag, "go on even if everything seems to be gone"),
	},
	Run: func(c *Call) (Result, error) {
		report, err := Sync(c, nil)
		return report.String(), err
	},
}

// Report is the lines of a sync's report.
type Report []ReportLine

// ReportLine is what became of one user or group.
type ReportLine struct {
	Action string `json:"action"` // added, changed, removed or skipped
	Name   string `json:"name"`
	Detail string `json:"detail,omitempty"`
}

// String has a line for each, then the totals.
func (r Report) String() string {
	var text strings.Builder
	count := map[string]int{}
	for _, line := range r {
		count[line.Action]++
		text.WriteString(textfile.Harmless(strings.TrimSuffix(line.Action+" "+line.Name+": "+line.Detail, ": ")) + "\n")
	}
	return text.String() + fmt.Sprintf("%d added, %d changed, %d removed, %d skipped", count["added"], count["changed"], count["removed"], count["skipped"])
}

// Sync is the route's work, for a caller who wants progress or the report's lines.
func Sync(c *Call, progress func(users, groups int)) (Report, error) {
	opts, err := syncOptions(c.Args)
	if err != nil {
		return nil, err
	}
	opts.Progress = progress
	var done *access.SyncReport
	if c.On("dry-run") {
		done, c.Changes, err = c.Admin.PreviewSync(c.Ctx, c.Text("realm"), opts)
	} else {
		done, err = c.Admin.Sync(c.Ctx, c.Text("realm"), opts)
	}
	if err != nil {
		return nil, err
	}
	report := Report{}
	add := func(action string, items []access.SyncItem) {
		for _, item := range items {
			report = append(report, ReportLine{action, item.Name, item.Detail})
		}
	}
	add("added", done.Added)
	add("changed", done.Changed)
	add("removed", done.Removed)
	add("skipped", done.Skipped)
	return report, nil
}

func syncOptions(a Args) (access.SyncOptions, error) {
	// What the parameters decide comes out the same from opposite defaults.
	fromOff, fromOn := realmkeys.Sync{}, realmkeys.Sync{RemoveEntry: true, RemoveProperties: true, RemoveACL: true}
	for _, plan := range []*realmkeys.Sync{&fromOff, &fromOn} {
		if err := plan.Set(a.values); err != nil {
			param, _, _ := strings.Cut(err.Error(), ":")
			return access.SyncOptions{}, invalidf(param, "%w", err)
		}
	}
	decided := func(off, on bool) *bool {
		if off != on {
			return nil
		}
		return &on
	}
	return access.SyncOptions{
		Scope: a.Text("scope"), EnableNew: a.flag("enable-new"), Force: a.On("force"),
		RemoveVanished: decided(fromOff.RemoveEntry, fromOn.RemoveEntry),
		Overwrite:      decided(fromOff.RemoveProperties, fromOn.RemoveProperties),
		Purge:          decided(fromOff.RemoveACL, fromOn.RemoveACL),
	}, nil
}
