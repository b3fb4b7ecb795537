// Package change makes deltas. A transaction is a [Draft], and each of its steps
// collects the records that go and come, with all that must go with them.
package change

import (
	"bytes"
	"context"
	"maps"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/userfile"
)

// Draft is the Store as a transaction has left it so far.
type Draft struct {
	*follow.Txn
	Start *state.Users
	files

	// Calls are to realms' servers, and must succeed before the commit.
	Calls []func(context.Context) error
	Done  []Done

	editor       *userfile.Editor // nil until user.cfg changes
	changedUsers []string
	others       config.Files
	dangling     map[string][]string // by user, the tokens that Start names in vain
}

// files are values, so a Step changes a copy. What is nil is as the Store has it.
type files struct {
	*state.Users
	passwords, tokenSecrets, logouts *secretfile.Table
	factors                          *factor.File
	realms                           *config.Realms
	recordsCatalog                   bool
}

// Done is a step that was taken.
type Done struct {
	Records []Record
	Changes
}

// Record is a line for the log. Details are pairs of key and value, and never secret.
type Record struct {
	Action, Target string
	Details        []string
}

// Changes are the records that a step changes.
type Changes struct {
	userfile.Delta
	Realms []userfile.Change[config.Realm]
}

// Delta is all that a step does.
type Delta struct {
	Changes
	Before, After *state.Users

	// Shares are the entries that the step was asked to set or remove. Any others
	// go with something else.
	Shares []Share
	// Passwords are the users who get one, or the means to choose one.
	Passwords []string
	// Secrets are the tokens that get one.
	Secrets []string
	// Factors are the users whose second factors change.
	Factors []string
	// Schedules is set if a scheduled sync is added or changed.
	Schedules bool
}

// Share is roles on a path.
type Share struct {
	Path      string
	Roles     []string
	Propagate bool
}

// Begin starts a transaction.
func Begin(t *follow.Txn) (*Draft, error) {
	if err := t.Need(state.PublicFiles...); err != nil {
		return nil, err
	}
	if err := t.Base.PolicyErr(); err != nil {
		return nil, fault.Unavailable(err)
	}
	return &Draft{Txn: t, Start: t.Base.Users, files: files{Users: t.Base.Users}, others: config.Files{}}, nil
}

// Do takes a step if judge lets it, and otherwise changes nothing.
func (d *Draft) Do(build func(*Step) error, judge func(*Delta) error) error {
	s := &Step{draft: d, files: d.files}
	if err := build(s); err != nil {
		return err
	}
	delta := s.finish()
	if err := checkLimits(&delta.Changes); err != nil {
		return err
	}
	if err := s.endLapsedTickets(delta); err != nil {
		return err
	}
	editor := d.editor
	if !delta.IsEmpty() {
		if editor == nil {
			editor = new(d.File().Edit())
		} else {
			editor = new(*editor)
		}
		editor.Apply(&delta.Delta)
		after, err := d.With(&delta.Delta, editor.File())
		if err != nil {
			return fault.Errorf(fault.ErrInvalid, "%v", err)
		}
		s.Users, delta.After = after, after
	}
	if err := judge(delta); err != nil {
		return err
	}
	d.files, d.editor, d.changedUsers = s.files, editor, append(d.changedUsers, state.UsersIn(&delta.Delta)...)
	maps.Copy(d.others, s.others)
	if d.Calls = append(d.Calls, s.Calls...); len(s.records) > 0 {
		d.Done = append(d.Done, Done{s.records, delta.Changes})
	}
	return nil
}

// Edit returns what to store.
func (d *Draft) Edit() *state.Edit {
	e := &state.Edit{
		ChangedUsers: d.changedUsers, Passwords: d.passwords, TokenSecrets: d.tokenSecrets, Logouts: d.logouts, Factors: d.factors,
		Files: d.others, RecordsCatalog: d.recordsCatalog,
	}
	if d.editor != nil {
		var file *userfile.File
		file, e.UsersDraft = d.editor.Finish()
		e.Users = d.In(file)
	} else if len(d.Done) > 0 {
		e.Users = d.Users
	}
	if d.realms != nil {
		if data := d.realms.Format(); !bytes.Equal(data, d.Base.Realms.Value.Format()) {
			e.Files[storename.Realms] = data
		}
	}
	return e
}

// Realms returns them as they are now. Nobody may write into them.
func (d *Draft) Realms() (*config.Realms, error) {
	if d.realms != nil {
		return d.realms, nil
	}
	return d.Base.Realms.Value, d.Base.Realms.Err
}

// Realm returns one of them.
func (d *Draft) Realm(id string) (*config.Realm, error) {
	realms, err := d.Realms()
	if err != nil {
		return nil, err
	}
	return state.FindRealm(realms, id)
}

// Stored returns a file that is not followed, as it is now, or nil if there is none.
func (d *Draft) Stored(name string) ([]byte, error) {
	if data, written := d.others[name]; written {
		return data, nil
	}
	files, err := d.Read(name)
	return files[name], err
}
