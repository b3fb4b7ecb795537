package access

import (
	"maps"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

func find[T any](what, id string, records map[string]T) (T, error) {
	record, ok := records[id]
	if !ok {
		return record, errorf(ErrNotFound, "the %s %s does not exist", what, textfile.Quote(id))
	}
	return record, nil
}

// findOrSuggest is find for names that the actor may list anyway.
func findOrSuggest[T any](what, id string, records map[string]T, mayList bool) (T, error) {
	record, err := find(what, id, records)
	if err != nil && mayList {
		err = errorf(ErrNotFound, "%v%s", err, names.DidYouMean(id, maps.Keys(records)))
	}
	return record, err
}

func errExists(what, id string) error {
	return errorf(ErrExists, "the %s %s already exists", what, textfile.Quote(id))
}

func parseUserID(user string) (config.ID, error) {
	id, err := config.ParseID(user)
	if err == nil && id.Token != "" {
		return id, invalidf("userid", "%s is a token, not a user", textfile.Quote(user))
	}
	return id, invalid("userid", err)
}

func parseTokenID(token string) (config.ID, error) {
	id, err := config.ParseID(token)
	if err == nil && id.Token == "" {
		return id, invalidf("tokenid", `%s is a user; a token is written "user@realm!name"`, textfile.Quote(token))
	}
	return id, invalid("tokenid", err)
}

// checkText checks free text, which the files encode. nil was not given.
func checkText(field string, text *string) error {
	if text != nil && !utf8.ValidString(*text) {
		return invalidf(field, "%s is not UTF-8 text", field)
	}
	return nil
}

// checkLine checks a value that the files hold as it is. It is never quoted.
func checkLine(field, value string) error {
	if !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl) || textfile.Trim(value) != value {
		return invalidf(field, "%s must be one line of text, with no white space around it", field)
	}
	return nil
}

func checkEmail(email *string) error {
	if email == nil || *email == "" {
		return nil
	}
	name, domain := names.SplitUser(*email)
	if name == "" || domain == "" || checkLine("email", *email) != nil || strings.ContainsFunc(*email, func(r rune) bool { return r == ':' || textfile.IsSpace(r) }) {
		return invalidf("email", "%s is not an e-mail address", textfile.Quote(*email))
	}
	return nil
}

// checkExpiry refuses what the file would read as "never".
func checkExpiry(expire *time.Time) error {
	if expire != nil && !expire.IsZero() && expire.Unix() <= 0 {
		return invalidf("expire", "an expiry must be after 1970; the zero time means never")
	}
	return nil
}

func setExpiry(seconds *int64, given *time.Time) {
	switch {
	case given == nil:
	case given.IsZero():
		*seconds = 0
	default:
		*seconds = given.Unix()
	}
}

func expiryTime(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}
