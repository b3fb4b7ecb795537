package access

import (
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// claimNote starts the comment that ties a group to one claimed name.
const claimNote = "claim="

// claimedGroups returns those that exist or could be created, sorted.
func (tx *Tx) claimedGroups(home config.Realm, claims []string) ([]string, error) {
	if err := tx.openRealms(); err != nil {
		return nil, err
	}
	groups := nameSet{}
	for _, claim := range claims {
		group := groupOfRealm(home, claim)
		if fault := tx.faultOfClaim(home, claim, group); fault != "" {
			tx.m.opts.Logger.WarnContext(tx.ctx, "a claimed group is ignored", "claim", textfile.Quote(claim), "group", textfile.Quote(group), "cause", fault)
			continue
		}
		record, exists := tx.users.Groups[group]
		if !exists && !home.Flag("groups-autocreate", false) {
			continue
		}
		var fields GroupChange
		if _, tied := tiedClaim(record); !tied && mayBeMapped(home, group) {
			fields.Comment = new(strings.TrimPrefix(record.Comment+" "+claimNote+claim, " "))
		}
		var err error
		if !exists {
			err = tx.AddGroup(group, fields)
		} else if fields.Comment != nil {
			err = tx.ChangeGroup(group, fields)
		}
		if err != nil {
			return nil, err
		}
		groups[group] = true
	}
	return groups.sorted(), nil
}

// faultOfClaim says why a claimed name cannot stand for the group, or returns "".
func (tx *Tx) faultOfClaim(home config.Realm, claim, group string) string {
	owner := realmOfGroup(tx.realms.value, group)
	switch other, tied := tiedClaim(tx.users.Groups[group]); {
	case claim == "" || claim == "." || claim == "..":
		return "it is not a name"
	case names.Plain("group", group) != nil:
		return groupNameRule
	case owner != home.ID:
		return "the name is that of a group of the realm " + owner
	case tied && other != claim && mayBeMapped(home, group):
		return "map-group-names gives this name to " + textfile.Quote(other) + " too, and the group's comment ties it to that"
	}
	return ""
}

// mayBeMapped reports whether several claims, such as "/ops/eu" and "/ops_eu",
// could lead to the group. Unlike a sync, a login does not see all of the
// provider's groups, so the first claim is noted and keeps the group.
func mayBeMapped(home config.Realm, group string) bool {
	return home.Flag("map-group-names", false) && strings.Contains(strings.TrimSuffix(group, home.ID), "_")
}

func tiedClaim(group config.Group) (claim string, tied bool) {
	_, claim, tied = strings.Cut(" "+group.Comment, " "+claimNote)
	return claim, tied
}
