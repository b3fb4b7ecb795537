package change

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// CheckUserID refuses that of a token, too.
func CheckUserID(user string) error {
	id, err := config.ParseID(user)
	if err == nil && id.Token != "" {
		return fault.Invalidf("userid", "%s is a token, not a user", textfile.Quote(user))
	}
	return fault.Invalid("userid", err)
}

// CheckText checks free text, which the files encode. nil was not given.
func CheckText(field string, text *string) error {
	if text != nil && !utf8.ValidString(*text) {
		return fault.Invalidf(field, "%s is not UTF-8 text", field)
	}
	return nil
}

// CheckLine checks a value that the files hold as it is. It is never quoted.
func CheckLine(field, value string) error {
	if !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl) || textfile.Trim(value) != value {
		return fault.Invalidf(field, "%s must be one line of text, with no white space around it", field)
	}
	return nil
}

// CheckEmail takes nil and "".
func CheckEmail(email *string) error {
	if email == nil || *email == "" {
		return nil
	}
	name, domain := names.SplitUser(*email)
	if name == "" || domain == "" || CheckLine("email", *email) != nil || strings.ContainsFunc(*email, func(r rune) bool { return r == ':' || textfile.IsSpace(r) }) {
		return fault.Invalidf("email", "%s is not an e-mail address", textfile.Quote(*email))
	}
	return nil
}
