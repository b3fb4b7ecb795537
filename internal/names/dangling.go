package names

import "github.com/realmgate/realmgate/internal/textfile"

// TokenWithoutUser is a warning about user.cfg.
func TokenWithoutUser(token string) string {
	return "the user of the token " + textfile.Quote(token) + " does not exist"
}

// ListedInVain is a warning about user.cfg.
func ListedInVain(group, member string) string {
	return "the group " + group + " lists " + textfile.Quote(member) + ", which is not a user"
}

// GrantedInVain is a warning about user.cfg.
func GrantedInVain(member string) string {
	return "the entry names " + textfile.Quote(member) + ", which does not exist"
}
