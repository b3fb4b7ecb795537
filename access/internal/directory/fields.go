package directory

import (
	"cmp"
	"strconv"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// merge returns a user with what the directory says of them, and the names of
// the fields that it changed.
func (j *job) merge(id string, user config.User, u realm.User, enforced realmkeys.Enforced) (_ config.User, changed []string) {
	// keep is for the fields whose absence would let somebody in.
	take := func(name string, field *string, keep bool, check func(string) error) {
		value := u.Fields[name]
		switch {
		case value == *field, value == "" && (keep || !j.Plan.RemoveProperties):
		case check(value) != nil:
			j.skip(id, "the directory's "+name+" is refused: "+check(value).Error())
		case *field != "" && !j.Plan.RemoveProperties:
			j.skip(id, "the directory has another "+name+", but fields are not to be overwritten")
		default:
			*field, changed = value, append(changed, name)
		}
	}
	text := func(value string) error {
		return cmp.Or(change.CheckLength("it", value), change.CheckText("it", &value))
	}
	take("firstname", &user.FirstName, false, text)
	take("lastname", &user.LastName, false, text)
	take("comment", &user.Comment, false, text)
	take("email", &user.Email, false, func(value string) error { return cmp.Or(change.CheckLength("it", value), change.CheckEmail(&value)) })
	if !factor.IsMarker(user.Keys) && !factor.IsMarker(u.Fields["keys"]) {
		take("keys", &user.Keys, true, func(value string) error {
			return cmp.Or(change.CheckLength("it", value), change.CheckLine("it", value), factor.CheckKeys(value, enforced))
		})
	}
	if j.mergeExpiry(id, &user.Expire, u.Fields["expire"]) {
		changed = append(changed, "expire")
	}
	// A flag that cannot be read may well mean "no".
	if on, err := textfile.Flag(cmp.Or(u.Fields["enable"], "1")); user.Enabled && (u.Disabled || !on || err != nil) {
		user.Enabled, changed = false, append(changed, "disabled")
	}
	return user, changed
}

// mergeExpiry always takes an earlier expiry, takes a later one only to
// overwrite, and never clears one.
func (j *job) mergeExpiry(id string, expire *int64, value string) (changed bool) {
	const endOfYear9999 = 253402300799 // what is later was counted in another unit
	switch seconds, err := strconv.ParseInt(value, 10, 64); {
	case value == "" || value == "0":
	case err != nil || seconds <= 0 || seconds > endOfYear9999 || strconv.FormatInt(seconds, 10) != value:
		j.skip(id, "the directory's expire is refused: "+textfile.Quote(value)+" is not a Unix time")
	case seconds == *expire:
	case *expire != 0 && seconds > *expire && !j.Plan.RemoveProperties:
		j.skip(id, "the directory has a later expire, but fields are not to be overwritten")
	default:
		*expire = seconds
		return true
	}
	return false
}
