package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
)

// GroupChange holds a group's fields; nil leaves one as it is. Members are set
// through [UserChange] or [Tx.ChangeMembers].
type GroupChange struct {
	Comment *string
}

// AddGroup creates a group, and drops the entries of an earlier one of that name.
// With an id from [config.ScopedID], the group belongs to a path.
func (tx *Tx) AddGroup(group string, fields GroupChange) error {
	return tx.step(func(s *change.Step) error {
		if err := cmp.Or(tx.checkID("group", group), change.CheckText("comment", fields.Comment), tx.actor.CheckGroup(s.Policy(), group)); err != nil {
			return err
		}
		if s.Engine.HasGroup(group) {
			return fault.Exists("group", group)
		}
		s.DropEntriesOf("@" + group)
		s.PutGroup(group, *cmp.Or(fields.Comment, new("")))
		s.Did("add group", group)
		return nil
	})
}

// checkID checks that of a new "group" or "role".
func (tx *Tx) checkID(what, id string) error {
	err := aclpath.CheckID(what, id)
	if path, _ := names.Scope(id); err == nil && path != "" {
		_, err = tx.draft.Engine.CleanPath(path)
	}
	return fault.Invalid(what+"id", err)
}

func (tx *Tx) existingGroup(group string) (comment string, _ error) {
	if err := tx.actor.CheckGroup(tx.draft.Policy(), group); err != nil {
		return "", err
	}
	if names.IsBuiltinGroup(group) {
		return "", tx.checkID("group", group)
	}
	return tx.draft.FindGroup(group, !names.IsScoped(group))
}

// ChangeGroup changes the fields that are given.
func (tx *Tx) ChangeGroup(group string, fields GroupChange) error {
	return tx.step(func(s *change.Step) error {
		comment, err := tx.existingGroup(group)
		set(&comment, fields.Comment)
		s.PutGroup(group, comment)
		s.Did("change group", group)
		return cmp.Or(err, change.CheckText("comment", fields.Comment))
	})
}

// ChangeMembers puts users in a group, and takes others out. That is a change to each
// of them, unless the group belongs to a path: then it needs Group.Allocate there
// alone, and gives no power over them.
func (tx *Tx) ChangeMembers(group string, add, remove []string) error {
	return tx.step(func(s *change.Step) error {
		if err := cmp.Or(tx.checkID("group", group), tx.findGroupToFill(group)); err != nil {
			return err
		}
		for i, user := range slices.Concat(add, remove) {
			var err error
			if !names.IsScoped(group) {
				err = tx.requireOver(authority.ChangeUser, user)
			} else if err = change.CheckUserID(user); err == nil && !slices.Contains(s.Engine.GroupsListing(user), group) {
				_, err = s.FindUser(user, tx.actor.IsRoot())
			}
			if err != nil {
				return err
			}
			s.SetMember(group, user, i < len(add))
		}
		s.Did("change members", group, "add", strings.Join(add, ","), "remove", strings.Join(remove, ","))
		return nil
	})
}

func (tx *Tx) findGroupToFill(group string) error {
	if err := tx.actor.CheckMembers(tx.draft.Policy(), group); err != nil || tx.draft.Engine.HasGroup(group) {
		return err
	}
	_, err := tx.draft.FindGroup(group, tx.actor.IsRoot())
	return err
}

func (tx *Tx) setMember(s *change.Step, group, user string, in bool) error {
	s.SetMember(group, user, in)
	return tx.findGroupToFill(group)
}

// DeleteGroup deletes a group and its entries. Its members stay.
func (tx *Tx) DeleteGroup(group string) error {
	return tx.step(func(s *change.Step) error {
		if _, err := tx.existingGroup(group); err != nil {
			return err
		}
		s.DropGroup(group)
		s.Did("delete group", group)
		return nil
	})
}
