package jobs

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/realmgate/realmgate/internal/jobsfile"
)

// claimLife is how long a run belongs to a node that has fallen silent.
const claimLife = time.Minute

type claim struct {
	ID      string `json:"id"`
	Started int64  `json:"started"`
	Until   int64  `json:"until"`
	Second  bool   `json:"second,omitempty"` // it took over from a silent node
}

// Run is a run that this node has claimed.
type Run struct {
	Job   jobsfile.Job
	claim string
}

var errOvertaken = errors.New("the job was changed, or another node has taken it over")

// progress is how far one node has dealt with the jobs, by its own clock.
type progress struct {
	idle  time.Time            // when it last found nothing to do
	taken map[string]time.Time // the runs that it has claimed since
}

func (p progress) of(job string) time.Time { return cmp.Or(p.taken[job], p.idle) }

// take claims the run that has been due the longest, or returns nil.
func (b *Book) take(id string, own progress) (run *Run) {
	var oldest time.Time
	for _, job := range b.Jobs() {
		r := b.sane(job.ID, own.of(job.ID))
		due := b.next(r)
		switch {
		case due.IsZero() || due.After(b.now) || r.Claim.Until > b.now.Unix():
		case r.Claim.Second: // the sync itself may be what ends the nodes
			b.close(job.ID, true, "the run was cut off twice: its node ended, or lost the Store")
		case run == nil || due.Before(oldest):
			run, oldest = &Run{job, id}, due
		}
	}
	if run != nil {
		r := b.sane(run.Job.ID, own.of(run.Job.ID))
		r.Claim = claim{ID: id, Started: b.now.Unix(), Until: b.now.Add(claimLife).Unix(), Second: r.Claim.ID != ""}
		b.records[run.Job.ID] = r
	}
	return run
}

// close deals with every time up to the run's start, however many were missed.
func (b *Book) close(id string, failed bool, text string) {
	r := b.records[id]
	r.Since, r.Last, r.Claim = r.Claim.Started, Result{r.Claim.Started, failed, text}, claim{}
	b.records[id] = r
}

func (b *Book) holds(run *Run) bool { return b.records[run.Job.ID].Claim.ID == run.claim }

// Finish records a run's result. With an error, what the run has read must not land.
func (b *Book) Finish(run *Run, failed bool, text string) error {
	job, _ := b.Job(run.Job.ID)
	if job.Line, job.Comment = run.Job.Line, run.Job.Comment; !b.holds(run) || !reflect.DeepEqual(job, run.Job) {
		return errOvertaken
	}
	b.close(job.ID, failed, text)
	return nil
}

func (b *Book) extend(run *Run) {
	if r := b.records[run.Job.ID]; b.holds(run) {
		r.Claim.Until = b.now.Add(claimLife).Unix()
		b.records[run.Job.ID] = r
	}
}

// release leaves the run due, for any node.
func (b *Book) release(run *Run) {
	if r := b.records[run.Job.ID]; b.holds(run) {
		r.Claim = claim{}
		b.records[run.Job.ID] = r
	}
}

// failure tells of the first enabled job whose last run failed.
func (b *Book) failure() (err error) {
	for _, job := range b.Jobs() {
		if last := b.Last(job.ID); job.Enabled && last.Failed {
			err = cmp.Or(err, fmt.Errorf("the job %s failed to sync the realm %s: %s", job.ID, job.Realm, last.Text))
		}
	}
	return err
}
