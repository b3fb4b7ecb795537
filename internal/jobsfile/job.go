package jobsfile

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/realmgate/realmgate/internal/calendar"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Job is a realm-sync section.
type Job struct {
	ID, Realm string
	Schedule  string // for calendar.Parse
	Enabled   bool   // true in a section that does not say
	// Scope, EnableNew and RemoveVanished are empty where the realm's defaults apply.
	Scope          string
	EnableNew      *bool
	RemoveVanished string
	Comment        string
	Line           int // where it was read
}

// keys are in the order in which they are written.
var keys = []string{"comment", "schedule", "enable-new", "enabled", "realm", "remove-vanished", "scope"}

const maxIDBytes, maxValueBytes = 64, 16 << 10

// set checks a value of one of keys, as it stands in the file.
func (j *Job) set(key, value string) (err error) {
	switch key {
	case "comment":
		j.Comment = textfile.Unescape(value)
	case "schedule":
		j.Schedule = value
		_, err = calendar.Parse(value)
	case "realm":
		j.Realm, err = value, names.Realm(value)
	case "enabled", "enable-new":
		on, err := textfile.Flag(value)
		if err != nil || value == "" {
			return fmt.Errorf("%s must be 1 or 0", key)
		}
		if key == "enabled" {
			j.Enabled = on
		} else {
			j.EnableNew = &on
		}
	case "scope":
		j.Scope, err = value, new(realmkeys.Sync).Set(map[string]string{key: value})
	case "remove-vanished":
		j.RemoveVanished, err = cmp.Or(value, "none"), new(realmkeys.Sync).Set(map[string]string{key: value})
	}
	return err
}

// values is the inverse of set. What is not set is empty.
func (j Job) values() map[string]string {
	values := map[string]string{
		"comment": textfile.EscapeText(j.Comment), "schedule": oneLine(j.Schedule), "realm": j.Realm,
		"enabled": textfile.FormatFlag(j.Enabled), "scope": j.Scope, "remove-vanished": oneLine(j.RemoveVanished),
	}
	if j.EnableNew != nil {
		values["enable-new"] = textfile.FormatFlag(*j.EnableNew)
	}
	return values
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, textfile.IsSpace), " ")
}

func (j Job) checkRequired() error {
	if values := j.values(); values["realm"] == "" || values["schedule"] == "" {
		return fmt.Errorf("the job %s needs a realm and a schedule", j.ID)
	}
	return nil
}

func (j Job) check() (key string, err error) {
	switch err := names.Plain("job", j.ID); {
	case err != nil:
		return "id", err
	case len(j.ID) > maxIDBytes:
		return "id", fmt.Errorf("a job's id has at most %d characters", maxIDBytes)
	case !utf8.ValidString(j.Comment):
		return "comment", errors.New("the comment is not UTF-8 text")
	}
	values := j.values()
	for _, key := range keys {
		if len(values[key]) > maxValueBytes {
			return key, fmt.Errorf("a job's %s has at most %d bytes, as it is stored", key, maxValueBytes)
		}
		if values[key] != "" {
			if err := new(Job).set(key, values[key]); err != nil {
				return key, err
			}
		}
	}
	return "schedule", j.checkRequired()
}
