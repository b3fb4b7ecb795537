package access

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/privilege"
)

// UserChange holds a user's fields. nil leaves one as it is; a pointer to the
// zero value clears it. A new user is enabled unless Enabled says otherwise.
type UserChange struct {
	Enabled   *bool
	Expire    *time.Time // the zero time is never
	FirstName *string
	LastName  *string
	Email     *string
	Comment   *string
	// Groups replaces the user's groups, and AddGroups adds to them. The user stays
	// in those that belong to a path; see [Tx.ChangeMembers].
	Groups    *[]string
	AddGroups []string
	// Keys are for the second factor that the user's realm enforces: TOTP
	// secrets in Base32 or hex, or YubiKeys' public ids, with spaces between.
	// Setting them needs [Admin.Confirm].
	Keys *string
}

// LogValue hides Keys from log/slog.
func (c UserChange) LogValue() slog.Value {
	type fields UserChange // has no LogValue
	if c.Keys != nil {
		c.Keys = new("(hidden)")
	}
	return slog.AnyValue(fields(c))
}

func (c UserChange) namedGroups() []string {
	if c.Groups == nil {
		return c.AddGroups
	}
	return slices.Concat(*c.Groups, c.AddGroups)
}

func (c UserChange) check() error {
	err := cmp.Or(checkExpiry(c.Expire), change.CheckEmail(c.Email),
		change.CheckText("firstname", c.FirstName), change.CheckText("lastname", c.LastName), change.CheckText("comment", c.Comment))
	for _, group := range c.namedGroups() {
		err = cmp.Or(err, fault.Invalid("groups", aclpath.CheckID("group", group)))
	}
	return err
}

func (c UserChange) apply(user *config.User) {
	set(&user.Enabled, c.Enabled)
	setExpiry(&user.Expire, c.Expire)
	set(&user.FirstName, c.FirstName)
	set(&user.LastName, c.LastName)
	set(&user.Email, c.Email)
	set(&user.Comment, c.Comment)
}

// details are for the log. before and after are the user's records.
func (c UserChange) details(before, after config.User) []string {
	details := []string{"enable", strconv.FormatBool(after.Enabled), "expire", strconv.FormatInt(after.Expire, 10),
		"add_groups", strings.Join(c.AddGroups, ",")}
	if c.Groups != nil {
		details = append(details, "groups", cmp.Or(strings.Join(*c.Groups, ","), "(none)"))
	}
	if before.Email != after.Email {
		details = append(details, "old_email", before.Email, "email", cmp.Or(after.Email, "(none)"))
	}
	if c.Keys != nil {
		details = append(details, "keys", "(set)")
	}
	return details
}

// AddUser creates a user in a realm that exists. Whatever an earlier user of
// that name left behind is dropped first.
func (tx *Tx) AddUser(user string, fields UserChange) error {
	return tx.step(func(s *change.Step) error {
		if err := cmp.Or(change.CheckUserID(user), fields.check()); err != nil {
			return err
		}
		groups := slices.DeleteFunc(slices.Clone(fields.namedGroups()), names.IsScoped)
		if err := tx.require(authority.AddUser, authority.About{"userid": user, "groups": strings.Join(groups, ",")}); err != nil {
			return err
		}
		if err := s.AddUser(user, config.User{}); err != nil {
			return err
		}
		return tx.storeUser(s, "add user", user, config.User{Enabled: true}, nil, fields)
	})
}

// ChangeUser changes the fields that are given. Tickets that end because a user is
// disabled or expires stay ended when that is undone.
func (tx *Tx) ChangeUser(user string, fields UserChange) error {
	return tx.step(func(s *change.Step) error {
		if err := cmp.Or(fields.check(), tx.requireOver(authority.ChangeUser, user)); err != nil {
			return err
		}
		record, _ := s.File().User(user)
		return tx.storeUser(s, "change user", user, record, s.Engine.GroupsListing(user), fields)
	})
}

// storeUser needs no right over a group that the user stays in.
func (tx *Tx) storeUser(s *change.Step, action, user string, before config.User, present []string, fields UserChange) error {
	named := sortedSet(fields.namedGroups())
	for _, group := range named {
		if _, stays := slices.BinarySearch(present, group); !stays {
			if err := tx.setMember(s, group, user, true); err != nil {
				return err
			}
		}
	}
	for _, group := range present {
		if _, stays := slices.BinarySearch(named, group); !stays && fields.Groups != nil && !names.IsScoped(group) {
			if err := tx.setMember(s, group, user, false); err != nil {
				return err
			}
		}
	}
	after := before
	fields.apply(&after)
	if err := tx.changeKeys(user, &after, fields.Keys); err != nil {
		return err
	}
	s.PutUser(user, after)
	s.Did(action, user, fields.details(before, after)...)
	return nil
}

// changeKeys changes record alone. The marker is the Manager's to keep, so a
// client that sends back what it read changes nothing.
func (tx *Tx) changeKeys(user string, record *config.User, keys *string) error {
	if keys == nil || factor.IsMarker(*keys) || *keys == "" && (record.Keys == "" || factor.IsMarker(record.Keys)) {
		return nil
	}
	realms, err := tx.draft.Realms()
	if err = cmp.Or(tx.requirePassword(), err); err != nil {
		return err
	}
	if *keys != record.Keys {
		if err := change.CheckLength("keys", *keys); err != nil {
			return err
		}
	}
	enforced, err := realmkeys.ParseEnforced(state.Home(realms, user).Settings["tfa"])
	if err = cmp.Or(err, change.CheckLine("keys", *keys), fault.Invalid("keys", factor.CheckKeys(*keys, enforced))); err == nil {
		record.Keys = *keys
	}
	return err
}

// SetName changes a user's first and last name, which unlike the other fields they
// may do themselves.
func (tx *Tx) SetName(user, first, last string) error {
	return tx.step(func(s *change.Step) error {
		fields := UserChange{FirstName: &first, LastName: &last}
		if err := cmp.Or(fields.check(), tx.requireOver(authority.ChangeOwn, user)); err != nil {
			return err
		}
		record, _ := s.File().User(user)
		return tx.storeUser(s, "change user", user, record, nil, fields)
	})
}

// DeleteUser deletes a user with their memberships, entries, tokens, password,
// second factors and tickets.
func (tx *Tx) DeleteUser(user string) error {
	return tx.step(func(s *change.Step) error {
		if err := tx.requireOver(authority.ManageUser, user); err != nil {
			return err
		}
		if user == config.Root {
			return fault.Invalidf("userid", "%s cannot be deleted; it can be disabled", config.Root)
		}
		s.Did("delete user", user)
		return s.DropUser(user)
	})
}

// Bootstrap makes the first administrator of a Store that has no user but root, and
// reports whether it did, so a daemon can call it at each start. password is for a
// user of the realm pve, and may be empty for any other.
func (m *Manager) Bootstrap(ctx context.Context, user, password string) (created bool, _ error) {
	err := m.Admin().Update(ctx, func(tx *Tx) (err error) {
		created = false
		for id := range tx.draft.File().Users("") {
			if id != config.Root {
				return nil
			}
		}
		if err = tx.AddUser(user, UserChange{}); err == nil && (password != "" || names.RealmOf(user) == state.BuiltinRealm) {
			err = tx.SetPassword(user, password)
		}
		if created = err == nil; !created {
			return err
		}
		return tx.Grant(Grant{Path: "/", Members: []string{user}, Roles: []string{privilege.Administrator}})
	})
	return created && err == nil, err
}
