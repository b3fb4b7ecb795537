package directory

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// Adopt brings a user in line with what their provider says of them at a login.
func Adopt(s *change.Step, user string, home config.Realm, identity realm.Identity, log *slog.Logger) error {
	present := s.Engine.GroupsListing(user)
	if !s.Engine.Has(user) && home.Flag("autocreate", false) {
		if err := cmp.Or(change.CheckUserID(user), change.CheckEmail(&identity.Email),
			change.CheckText("firstname", &identity.FirstName), change.CheckText("lastname", &identity.LastName)); err != nil {
			return err
		}
		if err := s.AddUser(user, config.User{Enabled: true, FirstName: identity.FirstName, LastName: identity.LastName, Email: identity.Email}); err != nil {
			return err
		}
		s.Did("add user", user, "enable", "true", "expire", "0", "email", identity.Email)
		present = nil
	} else if err := s.Policy().CheckActive(user); err != nil {
		return fault.Wrongf("%v", err)
	}
	if home.Settings["groups-claim"] == "" {
		return nil
	}
	claimed, err := claimedGroups(s, home, identity.Groups, log)
	var joined, left []string
	for _, group := range claimed {
		if !slices.Contains(present, group) {
			s.SetMember(group, user, true)
			joined = append(joined, group)
		}
	}
	for _, group := range present {
		if home.Flag("groups-overwrite", false) && !names.IsScoped(group) && !slices.Contains(claimed, group) {
			s.SetMember(group, user, false)
			left = append(left, group)
		}
	}
	if len(joined)+len(left) > 0 {
		s.Did("change user", user, "add_groups", strings.Join(joined, ","), "remove_groups", strings.Join(left, ","))
	}
	return err
}

// claimNote starts the comment that ties a group to one claimed name.
const claimNote = "claim="

// claimedGroups returns those that exist or could be created.
func claimedGroups(s *change.Step, home config.Realm, claims []string, log *slog.Logger) (groups []string, _ error) {
	realms, err := s.Draft().Realms()
	if err != nil {
		return nil, err
	}
	taken := map[string]string{} // the comments, as this step leaves them
	for _, claim := range claims {
		group := groupOfRealm(home, claim)
		comment, seen := taken[group]
		exists := seen
		if !seen {
			comment, exists = s.File().Group(group)
		}
		if cause := faultOfClaim(realms, home, claim, comment); cause != "" {
			log.WarnContext(s.Draft().Ctx, "a claimed group is ignored", "claim", textfile.Quote(claim), "group", textfile.Quote(group), "cause", cause)
			continue
		}
		if seen || !exists && !home.Flag("groups-autocreate", false) {
			continue
		}
		_, tied := tiedClaim(comment)
		if tie := !tied && mayBeMapped(home, group); tie || !exists {
			if tie {
				comment = strings.TrimPrefix(comment+" "+claimNote+claim, " ")
			}
			action := "change group"
			if !exists {
				action = "add group"
				s.DropEntriesOf("@" + group)
			}
			s.PutGroup(group, comment)
			s.Did(action, group)
		}
		taken[group], groups = comment, append(groups, group)
	}
	return groups, nil
}

// faultOfClaim says why a claimed name cannot stand for its group, which has this comment, or returns "".
func faultOfClaim(realms *config.Realms, home config.Realm, claim, comment string) string {
	group := groupOfRealm(home, claim)
	owner := realmOfGroup(realms, group)
	switch other, tied := tiedClaim(comment); {
	case claim == "" || claim == "." || claim == ".." || change.CheckText("it", &claim) != nil:
		return "it is not a name"
	case !isGroupName(group):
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

func tiedClaim(comment string) (claim string, tied bool) {
	_, claim, tied = strings.Cut(" "+comment, " "+claimNote)
	return claim, tied
}
