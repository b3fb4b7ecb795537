package change

import (
	"cmp"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/userfile"
)

// PutUser stores a user's record and nothing else.
func (s *Step) PutUser(id string, user config.User) { s.users.put(id, &user) }

// AddUser creates a user in a realm that exists, and drops whatever an earlier one
// of that name left behind.
func (s *Step) AddUser(id string, user config.User) error {
	home, err := s.draft.Realm(names.RealmOf(id))
	if err != nil {
		return err
	}
	if s.Engine.Has(id) {
		return fault.Exists("user", id)
	}
	if !home.Flag("case-sensitive", true) {
		if others := s.Spellings(id); len(others) > 0 {
			return fault.Exists("user", others[0])
		}
	}
	err = s.DropUser(id)
	s.PutUser(id, user)
	return err
}

// DropUser deletes a user with all that is theirs.
func (s *Step) DropUser(id string) error {
	s.DropEntriesOf(id)
	return cmp.Or(s.RetireUser(id), s.forgetLoginState(id))
}

// RetireUser deletes a user and leaves their own entries, for when they return.
func (s *Step) RetireUser(id string) error {
	s.users.put(id, nil)
	for _, token := range s.TokensNamed(id) {
		s.DropEntriesOf(token)
	}
	for _, group := range s.Engine.GroupsListing(id) {
		s.SetMember(group, id, false)
	}
	return s.ForgetSecrets(id)
}

// TokensNamed returns a user's tokens, and those that only an entry has.
func (s *Step) TokensNamed(user string) (tokens []string) {
	for token := range s.File().TokensOf(user) {
		tokens = append(tokens, token)
	}
	if s.draft.dangling == nil {
		s.draft.dangling = map[string][]string{}
		for _, member := range s.draft.Start.Engine.Dangling() {
			if owner := names.Owner(member); member[0] != '@' && owner != member {
				s.draft.dangling[owner] = append(s.draft.dangling[owner], member)
			}
		}
	}
	return append(tokens, s.draft.dangling[user]...)
}

// PutToken stores a token's record and nothing else.
func (s *Step) PutToken(id string, token config.Token) { s.tokens.put(id, &token) }

// DropToken deletes a token with its secret and its entries.
func (s *Step) DropToken(id string) error {
	s.tokens.put(id, nil)
	s.DropEntriesOf(id)
	err := s.openTokenSecrets()
	if err == nil {
		s.tokenSecrets = s.tokenSecrets.Without(id)
	}
	return err
}

// PutGroup stores a group's record and nothing else.
func (s *Step) PutGroup(id, comment string) { s.groups.put(id, &comment) }

// RetireGroup deletes a group and leaves its entries, for when it returns.
func (s *Step) RetireGroup(id string) {
	s.groups.put(id, nil)
	members, _ := s.File().Members(id)
	for member := range members {
		s.SetMember(id, member, false)
	}
}

// DropGroup deletes a group with its entries.
func (s *Step) DropGroup(id string) {
	s.RetireGroup(id)
	s.DropEntriesOf("@" + id)
}

// SetMember puts a user in a group, or takes them out.
func (s *Step) SetMember(group, user string, in bool) { s.memberships.put(pair{group, user}, in) }

// PutPool stores a pool's record and nothing else.
func (s *Step) PutPool(id, comment string) { s.pools.put(id, &comment) }

// DropPool deletes an empty pool, and forgets its path.
func (s *Step) DropPool(id string) {
	s.pools.put(id, nil)
	s.Forget("/pool/" + id)
}

// SetPoolMember puts a clean path in a pool, or takes it out.
func (s *Step) SetPoolMember(pool, path string, in bool) { s.poolMembers.put(pair{pool, path}, in) }

// PutRole stores a role's record and nothing else.
func (s *Step) PutRole(id string, role config.Role) { s.roles.put(id, &role) }

// DropRole deletes a custom role, and takes it out of every entry.
func (s *Step) DropRole(id string) {
	s.roles.put(id, nil)
	for path, member := range s.EntriesWith(id) {
		s.editEntry(path, member, func(r userfile.Roles) userfile.Roles { return r.Without(id) })
	}
}
