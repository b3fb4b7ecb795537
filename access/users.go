package access

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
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
	// Groups replaces the user's groups, and AddGroups adds to them.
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
	err := cmp.Or(checkExpiry(c.Expire), checkEmail(c.Email),
		checkText("firstname", c.FirstName), checkText("lastname", c.LastName), checkText("comment", c.Comment))
	for _, group := range c.namedGroups() {
		err = cmp.Or(err, invalid("groups", names.Plain("group", group)))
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

// AddUser creates a user in a realm that exists. Whatever an earlier user of
// that name left behind is dropped first.
func (tx *Tx) AddUser(user string, fields UserChange) error {
	id, err := parseUserID(user)
	if err = cmp.Or(err, fields.check()); err != nil {
		return err
	}
	if err := tx.require(ruleAddUser, about{"userid": user, "groups": strings.Join(fields.namedGroups(), ",")}); err != nil {
		return err
	}
	home, err := tx.realm(id.Realm)
	if err != nil {
		return err
	}
	if _, exists := tx.users.Users[user]; exists {
		return errExists("user", user)
	}
	if !home.Flag("case-sensitive", true) {
		folded := names.FoldUser(user)
		for other := range tx.users.Users {
			if names.FoldUser(other) == folded {
				return errExists("user", other)
			}
		}
	}
	record := config.User{Enabled: true}
	if err := cmp.Or(tx.findGroups(fields.namedGroups()), tx.changeKeys(user, &record, fields.Keys)); err != nil {
		return err
	}
	if err := tx.forgetSecrets(setOf(user)); err != nil {
		return err
	}
	if tx.isNamed(user) {
		tx.forgetUsers(setOf(user), true)
	}
	fields.apply(&record)
	tx.users.Users[user] = record
	tx.setMemberships(user, fields.namedGroups(), nil)
	tx.doneWithUser("add user", user, fields)
	return nil
}

// ChangeUser changes the fields that are given. Tickets that end because a user is
// disabled or expires stay ended when that is undone.
func (tx *Tx) ChangeUser(user string, fields UserChange) error {
	if err := fields.check(); err != nil {
		return err
	}
	record, err := tx.requireOver(ruleChangeUser, user)
	if err != nil {
		return err
	}
	var left []string
	if fields.Groups != nil {
		left = without(groupsOf(tx.users, user), setOf(fields.namedGroups()...).has)
	}
	if touched := slices.Concat(fields.namedGroups(), left); len(touched) > 0 {
		if err := tx.require(ruleEachGroup, about{"groups": strings.Join(touched, ",")}); err != nil {
			return err
		}
	}
	if err := cmp.Or(tx.findGroups(fields.namedGroups()), tx.changeKeys(user, &record, fields.Keys)); err != nil {
		return err
	}
	wasEnabled := record.Enabled
	if fields.apply(&record); wasEnabled && !record.Enabled {
		if err := tx.endTickets(setOf(user), false); err != nil {
			return err
		}
	}
	tx.users.Users[user] = record
	tx.setMemberships(user, fields.namedGroups(), left)
	tx.doneWithUser("change user", user, fields)
	return nil
}

func (tx *Tx) doneWithUser(action, user string, fields UserChange) {
	record := tx.users.Users[user]
	details := []string{"enable", strconv.FormatBool(record.Enabled), "expire", strconv.FormatInt(record.Expire, 10),
		"add_groups", strings.Join(fields.AddGroups, ",")}
	if fields.Groups != nil {
		details = append(details, "groups", cmp.Or(strings.Join(*fields.Groups, ","), "(none)"))
	}
	if fields.Keys != nil {
		details = append(details, "keys", "(set)")
	}
	tx.done(action, user, details...)
}

func (tx *Tx) findGroups(groups []string) error {
	for _, group := range groups {
		if _, err := findOrSuggest("group", group, tx.users.Groups, tx.isRoot()); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) setMemberships(user string, joined, left []string) {
	for _, id := range slices.Concat(joined, left) {
		group := tx.users.Groups[id]
		if slices.Contains(left, id) {
			group.Members = without(group.Members, setOf(user).has)
		} else {
			group.Members = with(group.Members, user)
		}
		tx.users.Groups[id] = group
	}
}

// changeKeys changes record alone. The marker is the Manager's to keep, so a
// client that sends back what it read changes nothing.
func (tx *Tx) changeKeys(user string, record *config.User, keys *string) error {
	if keys == nil || factor.IsMarker(*keys) || *keys == "" && (record.Keys == "" || factor.IsMarker(record.Keys)) {
		return nil
	}
	if err := cmp.Or(tx.requirePassword(), tx.openRealms()); err != nil {
		return err
	}
	enforced, err := realmkeys.ParseEnforced(homeOf(tx.realms.value, user).Settings["tfa"])
	if err = cmp.Or(err, checkLine("keys", *keys), invalid("keys", factor.CheckKeys(*keys, enforced))); err == nil {
		record.Keys = *keys
	}
	return err
}

// DeleteUser deletes a user with their memberships, entries, tokens, password,
// second factors and tickets.
func (tx *Tx) DeleteUser(user string) error {
	if _, err := tx.requireOver(ruleDeleteUser, user); err != nil {
		return err
	}
	if user == config.Root {
		return invalidf("userid", "%s cannot be deleted; it can be disabled", config.Root)
	}
	if err := tx.forgetSecrets(setOf(user)); err != nil {
		return err
	}
	tx.forgetUsers(setOf(user), true)
	tx.done("delete user", user)
	return nil
}

// forgetUsers removes users and their tokens from user.cfg. Their own entries
// go only with purge.
func (tx *Tx) forgetUsers(users nameSet, purge bool) {
	for user := range users {
		delete(tx.users.Users, user)
	}
	maps.DeleteFunc(tx.users.Tokens, func(id string, _ config.Token) bool { return users[names.Owner(id)] })
	dropFromGroups(tx.users, users.has)
	dropFromEntries(tx.users, func(member string) bool { return users[names.Owner(member)] && (purge || !users[member]) })
	if !purge {
		tx.named = nil
	}
}
