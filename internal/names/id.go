package names

import "strings"

// SplitUser splits the id of a user, as opposed to a token, without checking it.
func SplitUser(user string) (name, realm string) {
	at := strings.LastIndexByte(user, '@')
	return user[:max(at, 0)], user[at+1:]
}

// RealmOf is the second half of SplitUser.
func RealmOf(user string) string {
	_, realm := SplitUser(user)
	return realm
}

// Owner returns the user of a token, and any other member as it is. A user's name
// may itself hold "!".
func Owner(member string) string {
	if end := strings.LastIndexByte(member, '!'); end > strings.LastIndexByte(member, '@') {
		return member[:end]
	}
	return member
}

// IsToken reports whether an id is that of a token.
func IsToken(id string) bool { return Owner(id) != id }
