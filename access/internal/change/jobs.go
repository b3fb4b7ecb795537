package change

import (
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/jobs"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/jobsfile"
)

// WithJobs stores what change does to the scheduled syncs.
func (s *Step) WithJobs(now time.Time, change func(*jobs.Book) error) (err error) {
	files := config.Files{}
	for _, name := range jobs.Files {
		if files[name], err = s.draft.Stored(name); err != nil {
			return err
		}
	}
	book, err := jobs.Open(files, now)
	if err != nil {
		return err
	}
	if err := change(book); err != nil {
		return err
	}
	for name, data := range book.Changed() {
		s.Store(name, files[name], data)
	}
	return nil
}

// PutJob adds or replaces a job, within WithJobs.
func (s *Step) PutJob(book *jobs.Book, job jobsfile.Job) error {
	before, _ := book.Job(job.ID)
	if err := limit("comment", before.Comment, job.Comment, mostText); err != nil {
		return err
	}
	s.delta.Schedules = true
	return fault.Invalid(book.Set(job))
}
