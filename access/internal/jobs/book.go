// Package jobs decides when a scheduled sync runs, and on which node.
//
// A node claims a run in the Store, reads the directory with no lock held, and
// closes the claim in the transaction that holds the sync. So whatever happens to
// nodes and clocks, what a run has read lands once or never.
package jobs

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/calendar"
	"github.com/realmgate/realmgate/internal/jobsfile"
	"github.com/realmgate/realmgate/internal/storename"
)

// Files are what a Book is read from.
var Files = []string{storename.Jobs, storename.JobRuns}

// Book is the jobs and the record of their runs, at one instant.
type Book struct {
	*jobsfile.File
	now     time.Time // its location is that of the schedules
	records map[string]record

	jobsThen, recordsThen []byte // formatted, before any change
}

// record has its times in Unix seconds.
type record struct {
	Realm    string `json:"realm"`
	Schedule string `json:"schedule,omitempty"` // empty while the job is disabled
	Since    int64  `json:"since"`              // the schedule's times up to here are dealt with
	Claim    claim  `json:"claim,omitzero"`
	Last     Result `json:"last,omitzero"`
}

// Result is how a run ended.
type Result struct {
	Started int64  `json:"started"`
	Failed  bool   `json:"failed,omitempty"`
	Text    string `json:"text"`
}

// Open parses Files. Its errors are a config.ErrUnavailable.
func Open(files config.Files, now time.Time) (*Book, error) {
	file, err := jobsfile.Parse(files[storename.Jobs])
	if err != nil {
		return nil, fmt.Errorf("%w: %w", config.ErrUnavailable, err)
	}
	b := &Book{File: file, now: now, records: map[string]record{}, jobsThen: file.Format()}
	if data := files[storename.JobRuns]; data != nil {
		if err := json.Unmarshal(data, &b.records); err != nil || b.records == nil {
			return nil, fmt.Errorf("%w: %s is damaged; remove it, which loses only the last results", config.ErrUnavailable, storename.JobRuns)
		}
	}
	b.recordsThen = b.formatRecords()
	b.align()
	return b, nil
}

// align gives each job a record, and leaves no others. A schedule counts from
// when it is first seen, so a job that is new, retimed or enabled has missed nothing.
func (b *Book) align() {
	records := map[string]record{}
	for _, job := range b.Jobs() {
		r, schedule := b.records[job.ID], job.Schedule
		if r.Realm != job.Realm {
			r = record{Realm: job.Realm}
		}
		if !job.Enabled {
			schedule = ""
		}
		if r.Schedule != schedule {
			r.Schedule, r.Since, r.Claim = schedule, b.now.Unix(), claim{}
		}
		records[job.ID] = r
	}
	b.records = records
}

func (b *Book) formatRecords() []byte {
	if len(b.records) == 0 {
		return nil
	}
	data, _ := json.MarshalIndent(b.records, "", "\t") // it holds only text and numbers
	return append(data, '\n')
}

// Changed returns what there is to write.
func (b *Book) Changed() config.Files {
	b.align()
	changed := config.Files{storename.Jobs: b.Format(), storename.JobRuns: b.formatRecords()}
	then := config.Files{storename.Jobs: b.jobsThen, storename.JobRuns: b.recordsThen}
	maps.DeleteFunc(changed, func(name string, data []byte) bool { return bytes.Equal(data, then[name]) })
	return changed
}

// Job finds a realm-sync job.
func (b *Book) Job(id string) (jobsfile.Job, bool) {
	jobs := b.Jobs()
	if at := slices.IndexFunc(jobs, func(job jobsfile.Job) bool { return job.ID == id }); at >= 0 {
		return jobs[at], true
	}
	return jobsfile.Job{}, false
}

// Last is zero for a job that has never run.
func (b *Book) Last(id string) Result { return b.records[id].Last }

// Next is when a job is due, or the zero time. It is past for a run that is
// missed or under way.
func (b *Book) Next(id string) time.Time { return b.next(b.sane(id, b.now)) }

func (b *Book) next(r record) time.Time {
	event, err := calendar.Parse(r.Schedule)
	if err != nil { // the job is disabled
		return time.Time{}
	}
	return event.Next(time.Unix(r.Since, 0), b.now.Location())
}

// mostSkew is how far another node's clock may be ahead, and still be believed.
const mostSkew = time.Hour

// sane returns a job's record. One that a wrong clock has put in the future would
// stop the job until then, so it counts from the given time instead.
func (b *Book) sane(id string, instead time.Time) record {
	r := b.records[id]
	if max(r.Since, r.Claim.Started) > b.now.Add(mostSkew).Unix() {
		r.Since, r.Claim = instead.Unix(), claim{}
	}
	return r
}
