package access

import (
	"cmp"
	"maps"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// nameUsers fills j.ids and j.listed.
func (j *syncJob) nameUsers() {
	key, local := func(id string) string { return id }, func(id string) []string { return []string{id} }
	if !j.home.Flag("case-sensitive", true) {
		key, local = foldName, func(id string) []string { return j.tx.start.spellings()[foldName(id)] }
	}
	count := make(map[string]int, len(j.listing.Users))
	for _, u := range j.listing.Users {
		count[key(u.Name+"@"+j.home.ID)]++
	}
	j.listed, j.ids = make(nameSet, len(count)), make(map[string]string, len(count))
	for _, u := range j.listing.Users {
		id := u.Name + "@" + j.home.ID
		spellings := local(id)
		for _, spelling := range spellings {
			j.listed[spelling] = true
		}
		switch _, err := parseUserID(id); {
		case err != nil:
			j.skip(id, err.Error())
		case id == config.Root:
			j.skip(id, "a sync never changes root")
		case count[key(id)] > 1:
			j.skip(id, "the directory has several users of this name")
		case len(spellings) > 1:
			j.skip(id, "several users here have this name, in different cases")
		case len(spellings) == 1:
			j.ids[u.Name] = spellings[0]
		default:
			j.ids[u.Name] = id
		}
	}
}

func (j *syncJob) syncUsers() error {
	tx := j.tx
	vanished, added, disabled := nameSet{}, nameSet{}, nameSet{}
	for id := range tx.users.Users {
		if names.RealmOf(id) == j.home.ID && !j.listed[id] && id != config.Root {
			vanished[id] = true
		}
	}
	if err := j.sortOutVanished("users", vanished, len(j.ids)); err != nil {
		return err
	}
	if j.plan.RemoveEntry && len(vanished) > 0 {
		if err := tx.forgetSecrets(vanished); err != nil {
			return err
		}
		tx.forgetUsers(vanished, false)
	}
	enforced, _ := realmkeys.ParseEnforced(j.home.Settings["tfa"]) // the file's parser has checked it
	for _, u := range j.listing.Users {
		id, usable := j.ids[u.Name]
		if !usable {
			continue
		}
		before, exists := tx.users.Users[id]
		if !exists {
			before.Enabled = j.plan.EnableNew
		}
		after, changed := j.merge(id, before, u, enforced)
		tx.users.Users[id] = after
		switch {
		case !exists && after.Enabled:
			added[id], j.report.Added = true, append(j.report.Added, SyncItem{id, ""})
		case !exists:
			added[id], j.report.Added = true, append(j.report.Added, SyncItem{id, "disabled"})
		case len(changed) > 0:
			j.report.Changed = append(j.report.Changed, SyncItem{id, strings.Join(changed, ", ")})
			if before.Enabled && !after.Enabled {
				disabled[id] = true
			}
		}
	}
	if len(added) > 0 {
		maps.DeleteFunc(tx.users.Tokens, func(id string, _ config.Token) bool { return added[names.Owner(id)] })
		if err := tx.forgetSecrets(added); err != nil {
			return err
		}
	}
	if len(disabled) > 0 {
		return tx.endTickets(disabled, false)
	}
	return nil
}

// merge returns a user with what the directory says of them, and the names of
// the fields that it changed.
func (j *syncJob) merge(id string, user config.User, u realm.User, enforced realmkeys.Enforced) (_ config.User, changed []string) {
	// keep is for the fields whose absence would let somebody in.
	take := func(name string, field *string, keep bool, check func(string) error) {
		value := u.Fields[name]
		switch {
		case value == *field, value == "" && (keep || !j.plan.RemoveProperties):
		case check(value) != nil:
			j.skip(id, "the directory's "+name+" is refused: "+check(value).Error())
		case *field != "" && !j.plan.RemoveProperties:
			j.skip(id, "the directory has another "+name+", but fields are not to be overwritten")
		default:
			*field, changed = value, append(changed, name)
		}
	}
	text := func(value string) error { return checkText("it", &value) }
	take("firstname", &user.FirstName, false, text)
	take("lastname", &user.LastName, false, text)
	take("comment", &user.Comment, false, text)
	take("email", &user.Email, false, func(value string) error { return checkEmail(&value) })
	if !factor.IsMarker(user.Keys) && !factor.IsMarker(u.Fields["keys"]) {
		take("keys", &user.Keys, true, func(value string) error { return cmp.Or(checkLine("it", value), factor.CheckKeys(value, enforced)) })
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
func (j *syncJob) mergeExpiry(id string, expire *int64, value string) (changed bool) {
	const endOfYear9999 = 253402300799 // what is later was counted in another unit
	switch seconds, err := strconv.ParseInt(value, 10, 64); {
	case value == "" || value == "0":
	case err != nil || seconds <= 0 || seconds > endOfYear9999 || strconv.FormatInt(seconds, 10) != value:
		j.skip(id, "the directory's expire is refused: "+textfile.Quote(value)+" is not a Unix time")
	case seconds == *expire:
	case *expire != 0 && seconds > *expire && !j.plan.RemoveProperties:
		j.skip(id, "the directory has a later expire, but fields are not to be overwritten")
	default:
		*expire = seconds
		return true
	}
	return false
}
