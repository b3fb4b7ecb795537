package lint

import (
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

func (l *linter) checkSecrets() {
	if passwords, err := secretfile.Passwords.Parse(l.Secrets[storename.Passwords]); l.parsed(storename.Passwords, err) {
		for name := range passwords.All() {
			l.requireUser(storename.Passwords, "a password", name+"@pve")
		}
	}
	if secrets, err := secretfile.TokenSecrets.Parse(l.Secrets[storename.TokenSecrets]); l.parsed(storename.TokenSecrets, err) {
		l.checkTokenSecrets(maps.Collect(secrets.All()))
	}
	if factors, err := factor.ParseFile(l.Secrets[storename.Factors]); l.parsed(storename.Factors, err) {
		l.warnings = append(l.warnings, factors.Warnings...)
		for _, user := range factors.Users() {
			l.requireUser(storename.Factors, "a second factor", user)
		}
	}
	for name := range l.Secrets {
		for _, folder := range []string{storename.BindPasswords, storename.OlderPasswords} {
			file, inFolder := strings.CutPrefix(name, folder)
			if realm, ok := strings.CutSuffix(file, ".pw"); ok && inFolder && l.Realms != nil && l.Realms.Find(realm) == nil {
				l.warn(name, 0, "there is a bind password for the realm %s, which does not exist", textfile.Quote(realm))
			}
		}
	}
}

// parsed reports a file that cannot be understood.
func (l *linter) parsed(file string, err error) bool {
	if fault, ok := errors.AsType[*config.ParseError](err); ok {
		l.warn(file, fault.Line, "%s", fault.Cause)
	} else if err != nil {
		l.warn(file, 0, "%v", err)
	}
	return err == nil
}

func (l *linter) requireUser(file, what, id string) {
	if !has(l.Users.Users, id) {
		l.warn(file, 0, "there is %s for the user %s, who does not exist", what, textfile.Quote(id))
	}
}

func (l *linter) checkTokenSecrets(secrets map[string]string) {
	for id := range secrets {
		if !has(l.Users.Tokens, id) {
			l.warn(storename.TokenSecrets, 0, "there is a secret for the token %s, which does not exist", textfile.Quote(id))
		}
	}
	for id, token := range l.Users.Tokens {
		if !has(secrets, id) {
			l.warn(storename.Users, token.Line, "the token %s can do nothing: it has no secret in %s", textfile.Quote(id), storename.TokenSecrets)
		}
	}
}

func (l *linter) checkModes() {
	const byGroup, byAll fs.FileMode = 0o040, 0o004
	for name, mode := range l.Modes {
		private := strings.HasPrefix(name+"/", storename.Private)
		switch {
		case private && mode.IsDir() && mode&0o077 != 0:
			l.warn(name, 0, "others have access to this folder of secrets (mode %04o); make it 0700", mode.Perm())
		case private && !mode.IsDir() && mode&(byGroup|byAll) != 0:
			l.warn(name, 0, "others can read the secrets in this file (mode %04o); make it 0600", mode.Perm())
		case mode&0o002 != 0:
			l.warn(name, 0, "everyone can change this (mode %04o)", mode.Perm())
		case mode&byAll != 0 && l.holdsSecret(name):
			l.warn(name, 0, "everyone can read the secrets in this file (mode %04o); make it 0640", mode.Perm())
		}
	}
}

// holdsSecret covers the files outside priv/, which a daemon's group may read.
func (l *linter) holdsSecret(file string) bool {
	if file == storename.Realms && l.Realms != nil {
		return slices.ContainsFunc(l.Realms.List, func(r config.Realm) bool {
			return r.Settings["client-key"] != "" || strings.Contains(r.Settings["tfa"], "key=")
		})
	}
	if file == storename.Users {
		for _, user := range l.Users.Users {
			if user.Keys != "" && user.Keys != "x" && !strings.HasPrefix(user.Keys, "x!") {
				return true
			}
		}
	}
	return false
}
