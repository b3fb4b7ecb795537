package lint

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

func (l *linter) checkUsers() {
	realms := l.realmIDs()
	for id, user := range l.Users.Users {
		l.checkExpiry("user", id, user.Expire, user.Line)
		if realm := names.RealmOf(id); l.Realms != nil && !realms[realm] {
			l.warn(storename.Users, user.Line, "the realm of the user %s does not exist%s", textfile.Quote(id), names.DidYouMean(realm, maps.Keys(realms)))
		}
	}
}

func (l *linter) realmIDs() map[string]bool {
	ids := map[string]bool{}
	if l.Realms != nil {
		for _, realm := range l.Realms.List {
			ids[realm.ID] = true
		}
	}
	return ids
}

func (l *linter) checkExpiry(kind, id string, expire int64, line int) {
	if expire != 0 && l.Now.Unix() >= expire {
		l.warn(storename.Users, line, "the %s %s expired on %s", kind, textfile.Quote(id), time.Unix(expire, 0).UTC().Format("2006-01-02 at 15:04 MST"))
	}
}

func (l *linter) checkTokens() {
	if len(l.Users.Tokens) == 0 {
		return
	}
	named := map[string]bool{}
	for _, e := range l.Users.Entries {
		for _, member := range e.Members {
			named[member] = true
		}
	}
	for id, token := range l.Users.Tokens {
		l.checkExpiry("token", id, token.Expire, token.Line)
		owner := names.Owner(id)
		user, exists := l.Users.Users[owner]
		var why string
		switch {
		case !exists || l.Policy.CheckActive(id) != nil && user.Enabled: // dangling or expired, as other warnings say
			continue
		case !user.Enabled:
			why = "its user is disabled"
		case !token.Full && !named[id]:
			why = "it has privilege separation, and needs an entry of its own"
		case holdsSomething(l.Policy, id):
			continue
		case !holdsSomething(l.Policy, owner):
			why = "its user holds no privilege"
		default:
			why = "its entries give it nothing that its user also holds there"
		}
		l.warn(storename.Users, token.Line, "the token %s can do nothing: %s", textfile.Quote(id), why)
	}
}

func holdsSomething(policy *acl.Policy, id string) bool {
	for name := range policy.Catalog().Privileges().All() {
		if len(policy.Where(id, name)) > 0 {
			return true
		}
	}
	return false
}

// mostHints bounds the searches for a "did you mean", each of which reads every name.
const mostHints = 100

func (l *linter) checkEntries() {
	listed := l.Policy.Catalog().Definition().ListedPaths
	realms, hints := l.realmIDs(), 0
	dangling := func(e config.Entry, kind, name string, known iter.Seq[string]) {
		hint := ""
		if hints++; hints <= mostHints {
			hint = names.DidYouMean(name, known)
		}
		l.warn(storename.Users, e.Line, "the path %s is about the %s %s, which does not exist%s", textfile.Quote(e.Path), kind, textfile.Quote(name), hint)
	}
	for _, e := range l.Users.Entries {
		if meant := aclpath.Meant(e.Path, listed); meant != "" {
			l.warn(storename.Users, e.Line, "the path %s may be misspelt (did you mean %s?)", textfile.Quote(e.Path), meant)
		}
		if group, ok := strings.CutPrefix(e.Path, "/access/groups/"); ok && !l.Users.HasMember("@"+group) {
			dangling(e, "group", group, maps.Keys(l.Users.Groups))
		}
		if realm, ok := strings.CutPrefix(e.Path, "/access/realm/"); ok && l.Realms != nil && !realms[realm] {
			dangling(e, "realm", realm, maps.Keys(realms))
		}
		if pool, ok := strings.CutPrefix(e.Path, "/pool/"); ok && !has(l.Users.Pools, pool) {
			dangling(e, "pool", pool, maps.Keys(l.Users.Pools))
		}
		if slices.Contains(e.Members, config.Root) {
			l.warn(storename.Users, e.Line, "an entry has no effect on %s, who holds every privilege everywhere", config.Root)
		}
		for _, member := range e.Members {
			if l.Users.Tokens[member].Full {
				l.warn(storename.Users, e.Line, "an entry has no effect on the token %s, which has no privilege separation and holds all that its user holds", textfile.Quote(member))
			}
		}
	}
}

func has[T any](m map[string]T, key string) bool {
	_, ok := m[key]
	return ok
}
