package access

import (
	"cmp"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
)

// GroupChange holds a group's fields; nil leaves one as it is. Members are set
// through [UserChange].
type GroupChange struct {
	Comment *string
}

// AddGroup creates a group, and drops the entries of an earlier one of that name.
func (tx *Tx) AddGroup(group string, fields GroupChange) error {
	if err := cmp.Or(invalid("groupid", names.Plain("group", group)), checkText("comment", fields.Comment), tx.require(ruleChangeGroups, nil)); err != nil {
		return err
	}
	if _, exists := tx.users.Groups[group]; exists {
		return errExists("group", group)
	}
	if tx.isNamed("@" + group) {
		dropFromEntries(tx.users, setOf("@"+group).has)
	}
	var record config.Group
	set(&record.Comment, fields.Comment)
	tx.users.Groups[group] = record
	tx.done("add group", group)
	return nil
}

func (tx *Tx) existingGroup(group string) (config.Group, error) {
	if err := tx.require(ruleChangeGroups, nil); err != nil {
		return config.Group{}, err
	}
	return findOrSuggest("group", group, tx.users.Groups, true)
}

// ChangeGroup changes the fields that are given.
func (tx *Tx) ChangeGroup(group string, fields GroupChange) error {
	record, err := tx.existingGroup(group)
	if err = cmp.Or(err, checkText("comment", fields.Comment)); err != nil {
		return err
	}
	set(&record.Comment, fields.Comment)
	tx.users.Groups[group] = record
	tx.done("change group", group)
	return nil
}

// DeleteGroup deletes a group and its entries. Its members stay.
func (tx *Tx) DeleteGroup(group string) error {
	if _, err := tx.existingGroup(group); err != nil {
		return err
	}
	delete(tx.users.Groups, group)
	dropFromEntries(tx.users, setOf("@"+group).has)
	tx.done("delete group", group)
	return nil
}
