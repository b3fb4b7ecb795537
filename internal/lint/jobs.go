package lint

import "github.com/realmgate/realmgate/internal/jobsfile"

func (l *linter) checkJobs() {
	file, err := jobsfile.Parse(l.Jobs)
	if !l.parsed(jobsfile.Name, err) {
		return
	}
	l.warnings = append(l.warnings, file.Warnings...)
	for _, job := range file.Jobs() {
		if l.Realms != nil && l.Realms.Find(job.Realm) == nil {
			l.warn(jobsfile.Name, job.Line, "the job %s syncs the realm %s, which does not exist", job.ID, job.Realm)
		}
	}
}
