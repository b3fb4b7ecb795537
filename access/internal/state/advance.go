package state

import (
	"cmp"
	"maps"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
)

// News is what has become of some files. One that it does not name stays as it is.
type News struct {
	config.Delta
	Unread map[string]error
	// Hint, if set, may have parsed the same bytes already.
	Hint *Snapshot
}

type news struct {
	News
	err error
}

func (n *news) note(err error) { n.err = cmp.Or(n.err, err) }

// Advance returns the state after some news, which is s itself if that is no
// different. An error is a splice that does not fit.
func (s *Snapshot) Advance(n News) (*Snapshot, error) { return s.advance(*s, &news{News: n}) }

func (s *Snapshot) advance(next Snapshot, n *news) (*Snapshot, error) {
	hint, settings := cmp.Or(n.Hint, s), s.Settings
	if next.Revision = n.Revision; n.Afresh {
		next.Lineage = lastID.Add(1)
	}
	for i, name := range [...]string{storename.ProxmoxKey, storename.ProxmoxOldKey} {
		next.ProxmoxKeys[i] = settings.proxmoxKey(name).advance(next.ProxmoxKeys[i], hint.ProxmoxKeys[i], n)
	}
	next.advancePolicy(s, hint, n)
	next.Realms = kind[*config.Realms]{name: storename.Realms, parse: settings.ParseRealms}.advance(next.Realms, hint.Realms, n)
	next.Datacenter = kind[struct{}]{name: storename.Datacenter, parse: settings.checkDatacenter}.advance(next.Datacenter, hint.Datacenter, n)
	next.Passwords = passwordsKind.advance(next.Passwords, hint.Passwords, n)
	next.TokenSecrets = tokenSecretsKind.advance(next.TokenSecrets, hint.TokenSecrets, n)
	next.Factors = factorsKind.advance(next.Factors, hint.Factors, n)
	next.Keys = keysKind.advance(next.Keys, hint.Keys, n)
	next.Logouts = logoutsKind.advance(next.Logouts, hint.Logouts, n)
	if n.err != nil || next == *s {
		return s, n.err
	}
	if next.users != s.users || next.Passwords != s.Passwords {
		next.loaded = settings.Now()
		next.Lapses = next.lapsesSince(s)
	}
	return &next, nil
}

func (s *Snapshot) advancePolicy(last, hint *Snapshot, n *news) {
	catalogs := s.Settings.catalogKind(s.OnProxmox())
	s.catalog = catalogs.advance(s.catalog, nil, n)
	if last.catalog != nil && last.OnProxmox() != s.OnProxmox() {
		s.catalog = catalogs.parsed(s.catalog.Bytes())
	}
	users := s.Settings.usersKind(s.catalog)
	if last.catalog != nil && (s.catalog.Value.Catalog != last.catalog.Value.Catalog || s.catalog.Err != nil && s.catalog != last.catalog) {
		unparsed := kind[*Users]{name: storename.Users, parse: func([]byte) (*Users, error) { return nil, nil }}
		s.users = users.parsed(unparsed.advance(unparsed.parsed(s.users.Bytes()), nil, n).Bytes())
	} else if hint.catalog != nil && hint.catalog.Value.Catalog == s.catalog.Value.Catalog {
		s.users = users.advance(s.users, hint.users, n)
	} else {
		s.users = users.advance(s.users, nil, n)
	}
	if s.users.Err == nil {
		s.Users = s.users.Value
	}
}

// Edit is what a transaction has made of the files. What is nil stays as it is.
type Edit struct {
	Users        *Users
	UsersDraft   rope.Draft
	ChangedUsers []string

	Passwords, TokenSecrets, Logouts *secretfile.Table
	Factors                          *factor.File

	// Files has the small ones, followed or not.
	Files config.Files
	// RecordsCatalog stores the catalog even if nothing else changes. Any change to
	// Users or a table does so anyway.
	RecordsCatalog bool
}

// Writes is what a Store is given for an Edit.
type Writes struct {
	Files   config.Files
	Splices map[string][]config.Splice
	whole   bool
}

// IsEmpty reports whether there is nothing to store.
func (w *Writes) IsEmpty() bool { return len(w.Files)+len(w.Splices) == 0 }

// Apply returns the state after an Edit, with the Revision of s, and what to store.
// With whole, there are no Splices.
func (s *Snapshot) Apply(e *Edit, whole bool) (*Snapshot, Writes) {
	next, w := *s, Writes{config.Files{}, map[string][]config.Splice{}, whole}
	if e.Users != nil {
		next.users = s.Settings.usersKind(s.catalog).write(s.users, &e.UsersDraft, &w, func() (*Users, []string, bool) { return e.Users, e.ChangedUsers, true })
	}
	next.Passwords = writeTable(passwordsKind, s.Passwords, e.Passwords, &w, Passwords.after)
	next.TokenSecrets = writeTable(tokenSecretsKind, s.TokenSecrets, e.TokenSecrets, &w, secretsAfter)
	next.Logouts = writeTable(logoutsKind, s.Logouts, e.Logouts, &w, Logouts.after)
	if e.Factors != nil {
		// The lines of warnings move, and the older form of the file says less.
		next.Factors = factorsKind.write(s.Factors, e.Factors.Draft(), &w, func() (*factor.File, []string, bool) {
			return e.Factors.Settled(), nil, s.Factors.verbatim() && len(e.Factors.Warnings) == 0
		})
	}
	small := maps.Clone(e.Files)
	if e.RecordsCatalog || e.Users != nil && (!w.IsEmpty() || len(small) > 0) {
		if data := s.catalog.Value.unrecorded(); data != nil {
			small = config.Files{storename.Catalog: data}
			maps.Copy(small, e.Files)
		}
	}
	maps.Copy(w.Files, small)
	after, _ := s.advance(next, &news{News: News{Delta: config.Delta{Revision: s.Revision, Files: small}}}) // there is no splice
	return after, w
}

// At returns s with another revision.
func (s *Snapshot) At(revision config.Revision) *Snapshot {
	next := *s
	next.Revision = revision
	return &next
}
