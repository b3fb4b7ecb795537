package authority

import "github.com/realmgate/realmgate/access/internal/fault"

// strictJobs is needed since a job runs as the program, and nobody knows today what its syncs will do.
func (j *judge) strictJobs() error {
	if j.Strict && j.Schedules && !j.mayModifyAll() {
		return fault.Deniedf("a scheduled sync is not held to what %s holds, so it needs Permissions.Modify everywhere", j.ID)
	}
	return nil
}
