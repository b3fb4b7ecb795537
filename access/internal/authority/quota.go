package authority

import (
	"slices"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/internal/userfile"
)

// mostOwnTokens is how many a user can make for themselves.
const mostOwnTokens = 500

// mostDelegated is the size to which delegates can grow user.cfg. The rest is kept for denying.
var mostDelegated = textfile.MaxSize / 4 * 3

func (j *judge) quota() error {
	user := names.Owner(j.ID)
	if slices.ContainsFunc(j.Tokens, func(c userfile.Change[config.Token]) bool { return c.Before == nil && names.Owner(c.ID) == user }) {
		count := 0
		for range j.After.File().TokensOf(user) {
			if count++; count > mostOwnTokens {
				return fault.Invalidf("tokenid", "%s has too many tokens: the limit is %d; delete one first", user, mostOwnTokens)
			}
		}
	}
	if size := j.After.File().Text().Len(); size > mostDelegated && size > j.Before.File().Text().Len() && !j.onlyRestricts() {
		return fault.Errorf(fault.ErrInvalid, "%s is too large: past the limit of %d MiB, only root and Permissions.Modify can add to it",
			storename.Users, mostDelegated>>20)
	}
	return nil
}

// onlyRestricts is true of a step that removes or sets an expiry, and of Permissions.Modify at work.
func (j *judge) onlyRestricts() bool {
	return len(j.Groups)+len(j.Pools)+len(j.Roles) == 0 &&
		!slices.ContainsFunc(j.Users, func(c userfile.Change[config.User]) bool {
			return c.After != nil && (c.Before == nil || *c.After != withLife(*c.Before, *c.After))
		}) &&
		!slices.ContainsFunc(j.Tokens, func(c userfile.Change[config.Token]) bool {
			return c.After != nil && (c.Before == nil || c.After.Comment != c.Before.Comment)
		}) &&
		!slices.ContainsFunc(slices.Concat(j.Memberships, j.PoolMembers), func(link userfile.Link) bool { return link.Joins }) &&
		!slices.ContainsFunc(j.Entries, func(c userfile.EntryChange) bool {
			return !c.After.Without(c.Before.All()...).IsZero() && !j.mayModify(where{c.Path, false})
		})
}

func withLife(user, of config.User) config.User {
	user.Enabled, user.Expire = of.Enabled, of.Expire
	return user
}
