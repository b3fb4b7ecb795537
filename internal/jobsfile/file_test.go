package jobsfile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/jobsfile"
	"github.com/realmgate/realmgate/internal/testkit"
)

const (
	backup = `vzdump: backup-1
	schedule sun 01:00
	exclude-path /a:b
	exclude-path /c
	notes-template {{guestname}}: 100%

`
	nightly = `# ask the directory's team first
realm-sync: nightly
	comment Büro%3A all
	schedule mon..fri 02:30
	enable-new 0
	# since the merger
	realm corp
	remove-vanished acl;entry
	scope both
	node n1

`
	paused = `realm-sync: paused
	schedule */15
	enabled 0
	realm ad1

`
	sample = backup + nightly + paused + "# the end\n"
)

var sampleJobs = []jobsfile.Job{
	{ID: "nightly", Realm: "corp", Schedule: "mon..fri 02:30", Enabled: true, Scope: "both", EnableNew: new(false), RemoveVanished: "acl;entry", Comment: "Büro: all"},
	{ID: "paused", Realm: "ad1", Schedule: "*/15"},
}

func parse(t *testing.T, text string) *jobsfile.File {
	t.Helper()
	f, err := jobsfile.Parse([]byte(text))
	require.NoError(t, err)
	return f
}

func jobsOf(f *jobsfile.File) []jobsfile.Job {
	jobs := f.Jobs()
	for i := range jobs {
		jobs[i].Line = 0
	}
	return jobs
}

func TestReadsEverySavedForm(t *testing.T) {
	assert.Equal(t, sample, string(parse(t, sample).Format()))
	assert.Empty(t, parse(t, "").Format())
	for name, data := range testkit.SavedForms(sample) {
		assert.Equal(t, sampleJobs, jobsOf(parse(t, string(data))), name)
	}
	assert.Equal(t, sampleJobs, jobsOf(parse(t, strings.NewReplacer("\n\n", "\n", "\t", "").Replace(sample))), "with no blank lines or indentation")
}

func set(f *jobsfile.File, job jobsfile.Job) error {
	_, err := f.Set(job)
	return err
}

func TestChangesKeepTheRest(t *testing.T) {
	f := parse(t, sample)
	require.NoError(t, set(f, jobsfile.Job{ID: "nightly", Realm: "corp", Schedule: " sat\n4:00", Enabled: true, Comment: "a\nrealm-sync: b"}))
	require.NoError(t, set(f, jobsfile.Job{ID: "new", Realm: "corp", Schedule: "daily", EnableNew: new(true)}))
	assert.True(t, f.Delete("paused"))
	assert.False(t, f.Delete("paused"))
	assert.False(t, f.Delete("backup-1"))
	assert.True(t, f.Has("backup-1"))
	assert.Equal(t, backup+`# ask the directory's team first
realm-sync: nightly
	comment a%0Arealm-sync%3A b
	schedule sat 4:00
	enabled 1
	realm corp
	# since the merger
	node n1

realm-sync: new
	schedule daily
	enable-new 1
	enabled 0
	realm corp

# the end
`, string(f.Format()))
	assert.Equal(t, jobsOf(f), jobsOf(parse(t, string(f.Format()))))
}

func TestSetRefuses(t *testing.T) {
	for want, spoil := range map[string]func(*jobsfile.Job){
		"another type":     func(j *jobsfile.Job) { j.ID = "backup-1" },
		"invalid job":      func(j *jobsfile.Job) { j.ID = "a\nb" },
		"at most 64":       func(j *jobsfile.Job) { j.ID = strings.Repeat("a", 65) },
		"invalid realm":    func(j *jobsfile.Job) { j.Realm = "corp\n\tenabled 0" },
		"needs a realm":    func(j *jobsfile.Job) { j.Schedule = " " },
		"invalid schedule": func(j *jobsfile.Job) { j.Schedule = "25:00" },
		"scope:":           func(j *jobsfile.Job) { j.Scope = "all" },
		"remove-vanished:": func(j *jobsfile.Job) { j.RemoveVanished = "users" },
		"not UTF-8":        func(j *jobsfile.Job) { j.Comment = "\xff" },
	} {
		f, job := parse(t, sample), sampleJobs[0]
		spoil(&job)
		assert.ErrorContains(t, set(f, job), want)
		assert.Equal(t, sample, string(f.Format()))
	}
}

var malformed = map[string]string{
	"\tschedule daily":                 "jobs.cfg:1: expected a header",
	"realm-sync: a b":                  "jobs.cfg:1: invalid job",
	"realm-sync: a\n\tschedule daily":  "jobs.cfg:1: the job a needs a realm and a schedule",
	"realm-sync: a\n\tschedule: daily": "jobs.cfg:2: expected a header",
	"realm-sync: a\n\tschedule 25:00":  "jobs.cfg:2: invalid schedule",
	"realm-sync: a\n\tenabled":         "jobs.cfg:2: enabled must be 1 or 0",
	paused + "\tenabled 1":             "jobs.cfg:6: the job paused has two different values for enabled",
	paused + "vzdump: paused":          "jobs.cfg:6: the job paused is defined twice",
	backup + "realm-sync: backup-1":    "jobs.cfg:7: the job backup-1 is defined twice",
}

func TestMalformed(t *testing.T) {
	for text, want := range malformed {
		_, err := jobsfile.Parse([]byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func TestWarnsOfTypos(t *testing.T) {
	f := parse(t, paused+"\tscpoe users\nrealmsync: other\n")
	require.Len(t, f.Warnings, 2)
	assert.Equal(t, "jobs.cfg:6: a realm-sync job has no setting scpoe (did you mean scope?)", f.Warnings[0].String())
	assert.Equal(t, "jobs.cfg:7: a job of the type realmsync is never run (did you mean realm-sync?)", f.Warnings[1].String())
}

func FuzzParse(f *testing.F) {
	f.Add(sample, "a comment")
	for text := range malformed {
		f.Add(text, " \n%41")
	}
	f.Fuzz(func(t *testing.T, text, comment string) {
		file, err := jobsfile.Parse([]byte(text))
		if err != nil {
			return
		}
		for _, job := range file.Jobs() {
			if job.Comment = comment; set(file, job) != nil {
				break
			}
		}
		again := parse(t, string(file.Format()))
		require.Equal(t, jobsOf(file), jobsOf(again))
		require.Equal(t, string(file.Format()), string(again.Format()))
	})
}
