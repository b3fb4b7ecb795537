package lint

import (
	"github.com/realmgate/realmgate/internal/jobsfile"
	"github.com/realmgate/realmgate/internal/storename"
)

func (l *linter) checkJobs() {
	file, err := jobsfile.Parse(l.Jobs)
	if !l.parsed(storename.Jobs, err) {
		return
	}
	l.warnings = append(l.warnings, file.Warnings...)
	for _, job := range file.Jobs() {
		if l.Realms != nil && l.Realms.Find(job.Realm) == nil {
			l.warn(storename.Jobs, job.Line, "the job %s syncs the realm %s, which does not exist", job.ID, job.Realm)
		}
	}
}
