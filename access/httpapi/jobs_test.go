package httpapi_test

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSyncJobs(t *testing.T) {
	const jobs = " /cluster/jobs/realm-sync"
	s := open(t, files{
		"domains.cfg":        "ad: corp\n\tdomain example.org\n\tserver1 127.0.0.1\n",
		"jobs.cfg":           "realm-sync: old\n\trealm corp\n\tschedule daily UTC\n\tenable-new 0\n",
		"priv/job-runs.json": `{"old": {"realm": "corp", "schedule": "daily UTC", "since": 86401, "last": {"started": 86401, "text": "1 added"}}}`,
	})
	admin := s.byToken()
	const old = `{"id":"old","type":"realm-sync","realm":"corp","schedule":"daily UTC","enabled":1,"enable-new":0,` +
		`"next-run":172800,"last-run":86401,"last-status":"ok","last-result":"1 added"}`
	admin.form("GET" + jobs).has("[" + old + "]")
	read := data[json.RawMessage](admin.form("GET" + jobs + "/old"))
	admin.send("PUT"+jobs+"/old", "application/json", string(read)).is(http.StatusOK)
	admin.form("GET" + jobs + "/old").has(old)

	admin.form("POST"+jobs, "id", "new", "realm", "corp", "schedule", "hourly", "enabled", "0", "remove-vanished", "").is(http.StatusOK)
	admin.form("GET" + jobs + "/new").has(`{"id":"new","type":"realm-sync","realm":"corp","schedule":"hourly","enabled":0,"remove-vanished":"none"}`)
	admin.form("PUT"+jobs+"/new", "delete", "enabled,remove-vanished").is(http.StatusOK)
	require.Contains(t, s.file("jobs.cfg"), "realm-sync: new\n\tschedule hourly\n\tenabled 1\n\trealm corp\n\n")

	for param, value := range map[string]string{"realm": "pve", "schedule": "02-30", "scope": "all", "delete": "realm"} {
		assert.Contains(t, admin.form("PUT"+jobs+"/new", param, value).is(http.StatusBadRequest).Errors, param)
	}
	s.as("joe@pve").form("PUT"+jobs+"/new", "realm", "pve").is(http.StatusForbidden)
	assert.Equal(t, "domain 'gone' does not exist", admin.form("POST"+jobs+"/j", "realm", "gone", "schedule", "daily").is(http.StatusNotFound).Message)
	admin.form("DELETE" + jobs + "/new").is(http.StatusOK)
	for _, method := range []string{"GET", "PUT", "DELETE"} {
		assert.Equal(t, "job 'new' does not exist", admin.form(method+jobs+"/new").is(http.StatusNotFound).Message)
	}
}
