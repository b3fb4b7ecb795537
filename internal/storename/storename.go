// Package storename holds the names of the files in a Store, and the rules for
// names that every Store shares.
package storename

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/realmgate/realmgate/internal/textfile"
)

// The files of an installation.
const (
	Users          = "user.cfg"
	Realms         = "domains.cfg"
	Catalog        = "catalog.json"
	Datacenter     = "datacenter.cfg"
	Jobs           = "jobs.cfg"
	ProxmoxKey     = "authkey.pub"
	ProxmoxOldKey  = "authkey.pub.old"
	Private        = "priv/"
	Passwords      = "priv/shadow.cfg"
	TokenSecrets   = "priv/token.cfg"
	Factors        = "priv/tfa.cfg"
	TicketKeys     = "priv/ticket-keys.cfg"
	Logouts        = "priv/logouts.cfg"
	JobRuns        = "priv/job-runs.json"
	LoginState     = "priv/login/"
	BindPasswords  = "priv/realm/"
	OlderPasswords = "priv/ldap/"
)

// All stands for every file.
const All = "/"

// IsFolder reports whether name stands for the files below a folder.
func IsFolder(name string) bool { return strings.HasSuffix(name, "/") }

// Matches reports whether a read of name includes the file.
func Matches(name, file string) bool {
	return name == file || name == All || IsFolder(name) && strings.HasPrefix(file, name)
}

// Check refuses what cannot name a file: anything that could leave the Store's
// folder on some system, or meet the Store's own dot files.
func Check(name string) error {
	odd := func(r rune) bool { return r == '\\' || r == ':' || r == utf8.RuneError || unicode.IsControl(r) }
	for part := range strings.SplitSeq(name, "/") {
		if part == "" || part[0] == '.' || strings.ContainsFunc(part, odd) {
			return fmt.Errorf("invalid file name %s", textfile.Quote(name))
		}
	}
	return nil
}

// CheckRead checks the names of a read, which may be folders.
func CheckRead(names []string) error {
	for _, name := range names {
		if name == All {
			continue
		}
		if err := Check(strings.TrimSuffix(name, "/")); err != nil {
			return err
		}
	}
	return nil
}

// CheckWrite checks the names and sizes of an update.
func CheckWrite(files map[string][]byte) error {
	for name, data := range files {
		if err := Check(name); err != nil {
			return err
		}
		if err := textfile.CheckSize(name, int64(len(data))); err != nil {
			return err
		}
	}
	return nil
}
