// Package lint finds what is well formed but looks wrong in an installation. It
// does no I/O: fill an [Input] and call [Check].
package lint

import (
	"cmp"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
)

// Input is an installation. Users and Policy are required; without one of the
// other fields, the checks that need it are left out.
type Input struct {
	Users *config.Users
	// Policy is compiled from Users, and supplies the catalog.
	Policy *acl.Policy
	Realms *config.Realms
	// Jobs is jobs.cfg.
	Jobs []byte
	// Now is the time that expiries are held against.
	Now time.Time
	// Secrets are the files under "priv/", by their names in the Store. Leave it
	// nil if they cannot be read: an empty map says that there are none.
	Secrets config.Files
	// Modes are the permissions of files and folders, by their names in the Store:
	// "domains.cfg", "user.cfg", "priv" and everything under it.
	Modes map[string]fs.FileMode
	// ForProxmox adds what a Proxmox VE host would drop or misread, for which
	// UsersText is user.cfg as it is stored.
	ForProxmox bool
	UsersText  []byte
}

// Check returns the warnings of Policy and Realms along with its own, sorted by
// file and line. None of them holds a secret.
func Check(in Input) []config.Warning {
	l := linter{Input: in, warnings: in.Policy.Warnings()}
	l.checkUsers()
	l.checkTokens()
	l.checkEntries()
	if in.Realms != nil {
		l.warnings = append(l.warnings, in.Realms.Warnings...)
		l.checkRealms()
	}
	if in.Secrets != nil {
		l.checkSecrets()
	}
	l.checkJobs()
	l.checkModes()
	if in.ForProxmox {
		l.checkForProxmox()
	}
	slices.SortFunc(l.warnings, func(a, b config.Warning) int {
		return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line, strings.Compare(a.Message, b.Message))
	})
	return slices.Compact(l.warnings)
}

type linter struct {
	Input
	warnings []config.Warning
}

func (l *linter) warn(file string, line int, format string, args ...any) {
	l.warnings = append(l.warnings, config.Warning{File: file, Line: line, Message: fmt.Sprintf(format, args...)})
}
