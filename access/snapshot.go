package access

import (
	"bytes"
	"cmp"
	"crypto/rsa"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/realmgate/realmgate/access/internal/passhash"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/tfa"
)

// snapshot is the followed files at one instant, parsed. Only its memos change.
type snapshot struct {
	files    config.Files
	unread   map[string]error
	loaded   time.Time
	replaced chan struct{} // closed when the next one is in force

	*installation       // the last good one
	policyErr     error // why it is not that of files

	// These have no last good value, since a broken edit may hide a revocation.
	realms       *parsed[*config.Realms]
	passwords    *parsed[passwords]
	tokenSecrets *parsed[*secretfile.Table]
	factors      *parsed[*factor.File]
	keys         *parsed[*ticket.Keys]
	logouts      *parsed[*secretfile.Table]
	proxmoxKeys  [2]*parsed[*rsa.PublicKey]

	lapses lapses

	// What has verified under these files, and so ends with any change to them.
	tickets, csrfTokens ticket.Memo

	site *parsed[tfa.Site] // of datacenter.cfg, for its error alone
}

// installation is user.cfg under a catalog.
type installation struct {
	users  *config.Users
	policy *acl.Policy
	// spellings lists the users by their folded id.
	spellings func() map[string][]string
	// belongings has each user's groups and tokens, sorted.
	belongings func() map[string]belongings
}

type belongings struct{ groups, tokens []string }

type parsed[T any] struct {
	value T
	err   error // an ErrUnavailable
}

type passwords struct {
	hashes map[string]string
	decoys func() passhash.Decoys
}

func sameFile(a, b []byte) bool { return (a == nil) == (b == nil) && bytes.Equal(a, b) }

// load parses what differs from last.
func (m *Manager) load(last *snapshot, files config.Files, unread map[string]error) *snapshot {
	s := &snapshot{files: config.Files{}, unread: unread, replaced: make(chan struct{}), installation: last.installation, policyErr: last.policyErr}
	for name, data := range files {
		if s.files[name] = data; sameFile(data, last.files[name]) {
			s.files[name] = last.files[name] // so that later comparisons are of one address
		}
	}
	if last.installation == nil || !last.hasPolicyOf(files) {
		var next *installation
		if next, s.policyErr = m.compile(files); s.policyErr == nil {
			s.installation = next
		}
	}
	s.realms = reparse(s, last, storename.Realms, last.realms, m.parseRealms)
	s.tokenSecrets = reparse(s, last, storename.TokenSecrets, last.tokenSecrets, secretfile.TokenSecrets.Parse)
	s.factors = reparse(s, last, storename.Factors, last.factors, factor.ParseFile)
	s.logouts = reparse(s, last, storename.Logouts, last.logouts, secretfile.Logouts.Parse)
	s.passwords = reparse(s, last, storename.Passwords, last.passwords, parsePasswords)
	s.keys = reparse(s, last, storename.TicketKeys, last.keys, parseTicketKeys)
	s.site = reparse(s, last, storename.Datacenter, last.site, m.parseSite)
	for i, name := range []string{storename.ProxmoxKey, storename.ProxmoxOldKey} {
		s.proxmoxKeys[i] = reparse(s, last, name, last.proxmoxKeys[i], func(data []byte) (*rsa.PublicKey, error) {
			if data == nil || !m.opts.ProxmoxTickets {
				return nil, nil
			}
			return ticket.ParseProxmoxKey(name, data)
		})
	}
	s.loaded = m.opts.Now()
	s.lapses = s.lapsesSince(last)
	return s
}

func (s *snapshot) hasPolicyOf(files config.Files) bool {
	return !slices.ContainsFunc(policyFiles, func(name string) bool { return !sameFile(files[name], s.files[name]) })
}

func reparse[T any](s, last *snapshot, name string, before *parsed[T], parse func([]byte) (T, error)) *parsed[T] {
	if err := s.unread[name]; err != nil {
		return &parsed[T]{err: unavailable(err)}
	}
	if before != nil && last.unread[name] == nil && sameFile(s.files[name], last.files[name]) {
		return before
	}
	value, err := parse(s.files[name])
	return &parsed[T]{value, unavailable(err)}
}

func (m *Manager) parseRealms(data []byte) (*config.Realms, error) {
	return config.ParseRealms(data, slices.Collect(maps.Keys(m.types))...)
}

func (m *Manager) parseSite(data []byte) (tfa.Site, error) {
	if m.opts.SecurityKeys == nil {
		return tfa.Site{}, nil
	}
	return factor.ParseDatacenter(data)
}

func parsePasswords(data []byte) (passwords, error) {
	table, err := secretfile.Passwords.Parse(data)
	if err != nil {
		return passwords{}, err
	}
	return passwords{table.Values, sync.OnceValue(func() passhash.Decoys { return passhash.NewDecoys(maps.Values(table.Values)) })}, nil
}

func parseTicketKeys(data []byte) (*ticket.Keys, error) {
	table, err := secretfile.TicketKeys.Parse(data)
	if err != nil {
		return nil, err
	}
	return ticket.NewKeys(table), nil
}

func (m *Manager) catalogFor(files config.Files) (*privilege.Catalog, error) {
	switch {
	case m.opts.Catalog != nil:
		return m.opts.Catalog, nil
	case files[storename.Catalog] != nil:
		return privilege.ParseCatalog(files[storename.Catalog])
	case files[storename.ProxmoxKey] != nil:
		return nil, invalidf("catalog", "these are the files of a Proxmox VE host, whose roles differ between releases: "+
			"name the catalog (Options.Catalog, or pveum --catalog pve7, pve8 or pve9)")
	}
	return privilege.PVE7(), nil
}

func (m *Manager) compile(files config.Files) (*installation, error) {
	catalog, err := m.catalogFor(files)
	if err != nil {
		return nil, err
	}
	users, err := config.ParseUsers(files[storename.Users])
	if err != nil {
		return nil, err
	}
	policy, err := acl.Compile(users, catalog, acl.WithClock(m.opts.Now))
	if err != nil {
		return nil, err
	}
	return &installation{
		users: users, policy: policy,
		spellings:  sync.OnceValue(func() map[string][]string { return spellingsOf(users) }),
		belongings: sync.OnceValue(func() map[string]belongings { return belongingsOf(users) }),
	}, nil
}

func belongingsOf(users *config.Users) map[string]belongings {
	all := map[string]belongings{}
	for _, group := range slices.Sorted(maps.Keys(users.Groups)) {
		for _, user := range users.Groups[group].Members {
			all[user] = belongings{groups: append(all[user].groups, group)}
		}
	}
	for _, token := range slices.Sorted(maps.Keys(users.Tokens)) {
		own := all[names.Owner(token)]
		all[names.Owner(token)] = belongings{own.groups, append(own.tokens, token)}
	}
	return all
}

func spellingsOf(users *config.Users) map[string][]string {
	spellings := make(map[string][]string, len(users.Users))
	for id := range users.Users {
		folded := names.FoldUser(id)
		spellings[folded] = append(spellings[folded], id)
	}
	return spellings
}

func foldName(user string) string { return names.FoldUser(user) }

func (s *snapshot) loginErr() error {
	if s.installation == nil {
		return nil
	}
	return cmp.Or(s.realms.err, s.passwords.err, s.tokenSecrets.err, s.factors.err, s.keys.err, s.logouts.err,
		s.proxmoxKeys[0].err, s.proxmoxKeys[1].err)
}

func (s *snapshot) warnings() []config.Warning {
	if s.installation == nil {
		return nil
	}
	warnings := s.policy.Warnings()
	if s.realms.err == nil {
		warnings = append(warnings, s.realms.value.Warnings...)
	}
	if s.factors.err == nil {
		warnings = append(warnings, s.factors.value.Warnings...)
	}
	// Users who have another factor would only see their security keys go missing.
	if fault, ok := errors.AsType[*config.ParseError](s.site.err); ok {
		warnings = append(warnings, config.Warning{File: fault.File, Line: fault.Line, Message: fault.Cause + "; security keys cannot use this file"})
	}
	return warnings
}
