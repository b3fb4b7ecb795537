package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Root is the user who always exists and holds every privilege everywhere.
const Root = "root@pam"

// The built-in groups, which an entry names with an "@" like any other. No file
// defines them, and being in them gives nobody power over an account.
const (
	// AllUsers is the group of every active user.
	AllUsers = names.Users
	// Anyone is the group of those and the anonymous caller, whose id it also is.
	Anyone = names.Anyone
)

// ScopedID returns the id of a group or role that belongs to a clean path, such as
// "/orgs/acme~devs". An entry can give through it only at or below that path.
func ScopedID(path, name string) string { return names.Scoped(path, name) }

// SplitScopedID is the reverse of [ScopedID]. The path is "" for a group or role
// that belongs to none.
func SplitScopedID(id string) (path, name string) { return names.Scope(id) }

const maxUserLength = 64

// ID names a user, "joe@pve", or one of their API tokens, "joe@pve!backup".
type ID struct {
	Name  string
	Realm string
	Token string // empty for a user
}

// errMisread marks a name that Proxmox VE accepts, but whose entries would be
// read as somebody else's.
var errMisread = errors.New(`a name cannot hold "," ";" or control characters, nor start with "@" or "#"`)

// ParseID splits a user or token id. The realm follows the last "@", so
// "jo@example.org@corp" is a user, and a name may itself hold "!" or "=".
func ParseID(s string) (ID, error) {
	id, err := splitID(s)
	if err != nil {
		return ID{}, fmt.Errorf("invalid id %s: %w", textfile.Quote(s), err)
	}
	return id, nil
}

// splitID returns the parts along with errMisread.
func splitID(s string) (ID, error) {
	at := strings.LastIndexByte(s, '@')
	if at < 0 {
		return ID{}, errors.New("it has no realm; write it as name@realm")
	}
	realm, token, isToken := strings.Cut(s[at+1:], "!")
	id := ID{Name: s[:at], Realm: realm, Token: token}
	if err := names.Realm(realm); err != nil {
		return ID{}, err
	}
	if isToken {
		if err := names.Token(token); err != nil {
			return ID{}, err
		}
	}
	if id.Name == "" || !utf8.ValidString(id.Name) {
		return ID{}, errors.New("the name is empty or not UTF-8")
	}
	if utf8.RuneCountInString(id.Name)+1+len(realm) > maxUserLength {
		return ID{}, errors.New("a user id has at most 64 characters")
	}
	misread := id.Name[0] == '@' || id.Name[0] == '#'
	for _, r := range id.Name {
		if r == ':' || r == '/' || textfile.IsSpace(r) {
			return ID{}, errors.New(`a name cannot hold white space, ":" or "/"`)
		}
		misread = misread || r == ',' || r == ';' || unicode.IsControl(r)
	}
	if misread {
		return id, errMisread
	}
	return id, nil
}

// User returns the id of the user, which for a token is its owner.
func (id ID) User() string { return id.Name + "@" + id.Realm }

// String returns the text that ParseID reads.
func (id ID) String() string {
	if id.Token == "" {
		return id.User()
	}
	return id.User() + "!" + id.Token
}
