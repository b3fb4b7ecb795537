// Package jobsfile reads and writes the realm-sync sections of Proxmox VE's
// jobs.cfg. Its other sections, "#" lines and unknown keys are kept.
package jobsfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
)

const syncType = "realm-sync"

// File is jobs.cfg. The zero value is an empty one.
type File struct {
	Warnings []config.Warning

	sections []section
	trailing []string // "#" lines after the last section
}

type section struct {
	id    string
	above []string // "#" lines
	lines []string // the header, then the rest as it was read
	job   *Job     // nil in a section of another type
	kept  []string // those of a job's lines that Job has no field for
}

// Jobs returns the realm-sync sections, in the order of the file.
func (f *File) Jobs() (jobs []Job) {
	for _, s := range f.sections {
		if s.job != nil {
			job := *s.job
			if job.EnableNew != nil {
				job.EnableNew = new(*job.EnableNew)
			}
			jobs = append(jobs, job)
		}
	}
	return jobs
}

// Has reports whether a section of any type has the id, since they share one set of names.
func (f *File) Has(id string) bool { return f.index(id) >= 0 }

func (f *File) index(id string) int {
	return slices.IndexFunc(f.sections, func(s section) bool { return s.id == id })
}

// Set adds a job, or replaces the one with its id. With an error, nothing changes,
// and the key is the one to blame.
func (f *File) Set(job Job) (key string, err error) {
	if key, err := job.check(); err != nil {
		return key, err
	}
	at := f.index(job.ID)
	if at < 0 {
		at, f.sections = len(f.sections), append(f.sections, section{id: job.ID})
	} else if f.sections[at].job == nil {
		return "id", fmt.Errorf("the id %s belongs to a job of another type", job.ID)
	}
	s, values := &f.sections[at], job.values()
	s.job, s.lines = &Job{ID: job.ID, Line: job.Line}, []string{syncType + ": " + job.ID}
	for _, key := range keys {
		if values[key] != "" {
			_ = s.job.set(key, values[key]) // check has tried it
			s.lines = append(s.lines, "\t"+key+" "+values[key])
		}
	}
	s.lines = append(s.lines, s.kept...)
	return "", nil
}

// Delete removes a realm-sync section with its "#" lines, and reports whether there was one.
func (f *File) Delete(id string) bool {
	at := f.index(id)
	if at < 0 || f.sections[at].job == nil {
		return false
	}
	f.sections = slices.Delete(f.sections, at, at+1)
	return true
}

// Format returns the file, with a blank line after each section.
func (f *File) Format() []byte {
	var lines []string
	for _, s := range f.sections {
		lines = append(append(append(lines, s.above...), s.lines...), "")
	}
	return []byte(strings.Join(slices.Concat(lines, f.trailing, []string{""}), "\n"))
}
