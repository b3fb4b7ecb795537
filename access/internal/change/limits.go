package change

import (
	"cmp"
	"strings"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/userfile"
)

// The limits, in bytes, on what a change brings. What is stored may be past them.
const (
	// MostName is that of a group, a role, a pool or a token.
	MostName     = 255
	mostText     = 4096
	mostSetting  = 64 << 10
	mostSettings = 256 // for one realm
)

func limit(field, before, after string, most int) error {
	if len(after) > most && after != before {
		return fault.Invalidf(field, "%s is too long: it has %d bytes, and the limit is %d", field, len(after), most)
	}
	return nil
}

// CheckLength checks a text that is new.
func CheckLength(field, text string) error { return limit(field, "", text, mostText) }

// checkEach checks the name of each new record, and the texts of each that stays.
func checkEach[T any](all []userfile.Change[T], idField string, texts func(before, after *T) error) error {
	for _, c := range all {
		if c.After == nil {
			continue
		}
		var err error
		if c.Before == nil {
			// A user's id, or a path, has a limit as part of its form.
			name := c.ID[strings.LastIndexAny(c.ID, "@!~")+1:]
			c.Before, err = new(T), limit(idField, "", name, MostName)
		}
		if err = cmp.Or(err, texts(c.Before, c.After)); err != nil {
			return err
		}
	}
	return nil
}

func checkLimits(c *Changes) error {
	comment := func(before, after *string) error { return limit("comment", *before, *after, mostText) }
	return cmp.Or(
		checkEach(c.Users, "userid", func(before, after *config.User) error {
			return cmp.Or(limit("firstname", before.FirstName, after.FirstName, mostText), limit("lastname", before.LastName, after.LastName, mostText),
				limit("email", before.Email, after.Email, mostText), limit("keys", before.Keys, after.Keys, mostText), comment(&before.Comment, &after.Comment))
		}),
		checkEach(c.Tokens, "tokenid", func(before, after *config.Token) error { return comment(&before.Comment, &after.Comment) }),
		checkEach(c.Groups, "groupid", comment),
		checkEach(c.Pools, "poolid", comment),
		checkEach(c.Roles, "roleid", func(_, _ *config.Role) error { return nil }),
		checkEach(c.Realms, "realm", checkSettings),
	)
}

func checkSettings(before, after *config.Realm) (err error) {
	if len(after.Settings) > max(mostSettings, len(before.Settings)) {
		return fault.Invalidf("realm", "the realm has too many settings: the limit is %d", mostSettings)
	}
	for name, value := range after.Settings {
		if _, had := before.Settings[name]; !had && len(name) > MostName {
			return limit("setting", "", name, MostName)
		}
		if name == "comment" {
			err = cmp.Or(err, limit(name, before.Settings[name], value, mostText))
		}
		err = cmp.Or(err, limit(name, before.Settings[name], value, mostSetting))
	}
	return err
}
