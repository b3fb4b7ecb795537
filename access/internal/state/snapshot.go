// Package state holds the files that a Manager follows, parsed, and makes each
// state of them from the one before at the cost of what differs. It does no I/O.
package state

import (
	"cmp"
	"crypto/rsa"
	"errors"
	"slices"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/tfa"
)

// The files that are followed, by what cannot do without them.
var (
	PolicyFiles = []string{storename.Users, storename.Catalog, storename.ProxmoxKey}
	PublicFiles = slices.Concat(PolicyFiles, []string{storename.Realms, storename.Datacenter, storename.ProxmoxOldKey})
	AllFiles    = slices.Concat(PublicFiles, []string{
		storename.Passwords, storename.TokenSecrets, storename.Factors, storename.TicketKeys, storename.Logouts,
	})
)

// Settings are those of a Manager's options that decide what its files mean.
type Settings struct {
	Catalog        *privilege.Catalog
	RealmTypes     []string
	SecurityKeys   tfa.SecurityKeys
	ProxmoxTickets bool
	Now            func() time.Time
}

// Snapshot is the followed files at one instant. Only its memos change.
type Snapshot struct {
	Settings *Settings
	// Revision is zero unless the Store keeps deltas. Revisions can be compared if
	// they have the same Lineage, which changes when the Store starts afresh.
	Revision config.Revision
	Lineage  uint64

	*Users // the last good one; see PolicyErr

	// These have no last good value, since a broken edit may hide a revocation.
	// Each Err is a config.ErrUnavailable.
	Realms       *File[*config.Realms]
	Passwords    *File[Passwords]
	TokenSecrets *File[*secretfile.Table]
	Factors      *File[*factor.File]
	Keys         *File[Keys]
	Logouts      *File[Logouts]
	ProxmoxKeys  [2]*File[*rsa.PublicKey]
	Datacenter   *File[struct{}]

	Lapses Lapses

	users   *File[*Users]
	catalog *File[catalog]
	loaded  time.Time
}

// Keys are the signing keys, with what has verified under them.
type Keys struct {
	*ticket.Keys
	Tickets, CSRFTokens *ticket.Memo[Signed]
}

// Signed is what a value says whose signature has been verified.
type Signed struct {
	ticket.Claims
	User, Digest string
	Lapse        int64 // the latest that its signer knew of
	Login        Login
	EndedName    string // of the login, in Logouts

	// It holds only for as long as these do.
	Hash       string
	ProxmoxKey *rsa.PublicKey
}

// Login is what all the tickets of one login have in common.
type Login struct {
	ID       string // 24 hex digits
	Began    time.Time
	Redirect bool // it took no password
}

// Empty returns the state before any file is known. It can only be advanced.
func Empty(settings *Settings) *Snapshot { return &Snapshot{Settings: settings} }

// PolicyErr is why the policy is not that of the files.
func (s *Snapshot) PolicyErr() error { return s.users.Err }

// LoginErr is the first fault of a file that logins need.
func (s *Snapshot) LoginErr() error {
	return cmp.Or(s.Realms.Err, s.Passwords.Err, s.TokenSecrets.Err, s.Factors.Err, s.Keys.Err, s.Logouts.Err,
		s.ProxmoxKeys[0].Err, s.ProxmoxKeys[1].Err)
}

// HasUnread reports whether the Store refused one of the files. Those under priv/ go first.
func (s *Snapshot) HasUnread() bool { return s.Passwords != nil && s.Passwords.unread }

// OnProxmox reports whether these are the files of a Proxmox VE host.
func (s *Snapshot) OnProxmox() bool { return s.ProxmoxKeys[0].exists }

// Bytes returns one of AllFiles as it is stored.
func (s *Snapshot) Bytes(name string) []byte {
	all := [...]content{
		s.users.content, s.catalog.content, s.ProxmoxKeys[0].content, s.Realms.content, s.Datacenter.content, s.ProxmoxKeys[1].content,
		s.Passwords.content, s.TokenSecrets.content, s.Factors.content, s.Keys.content, s.Logouts.content,
	}
	return all[slices.Index(AllFiles, name)].Bytes()
}

// Warm does ahead of time what the first change would have to, and so lets go of
// what only that needs.
func (s *Snapshot) Warm() {
	s.Engine.Atlas()
	for _, verbatim := range [...]func() bool{s.users.verbatim, s.Passwords.verbatim, s.TokenSecrets.verbatim, s.Factors.verbatim, s.Logouts.verbatim} {
		verbatim()
	}
}

// MayWarnAnew is false if s has no warning that earlier lacks. It costs nothing.
func (s *Snapshot) MayWarnAnew(earlier *Snapshot) bool {
	return s.Engine.MayWarnAnew(earlier.Engine) || s.Realms != earlier.Realms || s.Datacenter != earlier.Datacenter ||
		s.Factors != earlier.Factors && s.Factors.Err == nil && len(s.Factors.Value.Warnings) > 0
}

// Warnings are about what the files hold that grants nothing.
func (s *Snapshot) Warnings() []config.Warning {
	warnings := s.Engine.Warnings()
	if s.Realms.Err == nil {
		warnings = append(warnings, s.Realms.Value.Warnings...)
	}
	if s.Factors.Err == nil {
		warnings = append(warnings, s.Factors.Value.Warnings...)
	}
	// Users who have another factor would only see their security keys go missing.
	if fault, ok := errors.AsType[*config.ParseError](s.Datacenter.Err); ok {
		warnings = append(warnings, config.Warning{File: fault.File, Line: fault.Line, Message: fault.Cause + "; security keys cannot use this file"})
	}
	return warnings
}
