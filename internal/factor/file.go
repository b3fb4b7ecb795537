package factor

import (
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/tfa"
)

// File is priv/tfa.cfg. It never changes, so any number of goroutines may share it.
type File struct {
	// Warnings are about what was read but not understood. Format keeps it all.
	Warnings []config.Warning

	exists   bool
	users    map[string]entry
	comments []string
	extra    []node
}

// entry is one user's part of the file. Its slices are shared: copy, then change.
type entry struct {
	items        []item
	recovery     *recovery
	totpLocked   bool
	blockedUntil int64
	extra        []node
}

// item is one factor other than the recovery keys.
type item struct {
	kind        tfa.Kind
	id          string
	description string
	created     int64
	enabled     bool
	record      string // the JSON of "entry", which is written back as it was read
	extra       []node

	// What record says, by kind. None is set if its algorithm is unknown.
	totp       *totp.Key
	lastCount  int64
	credential *tfa.Credential
	publicID   string
}

// listKinds are the kinds that a user can have several of, in the file's order.
var listKinds = []tfa.Kind{tfa.TOTP, tfa.U2F, tfa.WebAuthn, tfa.Yubico}

// Exists is false if the file is missing or blank.
func (f *File) Exists() bool { return f.exists }

// Users returns the users who have an entry, sorted.
func (f *File) Users() []string { return slices.Sorted(maps.Keys(f.users)) }

// Has reports whether a user has an entry.
func (f *File) Has(user string) bool {
	_, present := f.users[user]
	return present
}

// Without returns the file without these users' entries: f itself if there are none.
func (f *File) Without(users ...string) *File {
	if !slices.ContainsFunc(users, f.Has) {
		return f
	}
	next := *f
	next.users = maps.Clone(f.users)
	for _, user := range users {
		delete(next.users, user)
	}
	return &next
}

func (f *File) with(user string, e entry) *File {
	if !f.Has(user) && !e.hasFactors() {
		return f
	}
	next := *f
	next.exists, next.users = true, make(map[string]entry, len(f.users)+1)
	maps.Copy(next.users, f.users)
	if next.users[user] = e; !e.hasFactors() && len(e.extra) == 0 {
		delete(next.users, user)
	}
	return &next
}

func (e entry) hasFactors() bool {
	return len(e.items) > 0 || e.recovery != nil || e.hasUnknownKind()
}

// hasUnknownKind reports whether something that we do not know may be a factor.
func (e entry) hasUnknownKind() bool {
	return slices.ContainsFunc(e.extra, func(n node) bool { return n.isContainer() && len(n.children()) > 0 })
}

// Format returns the file in its JSON form, whichever form was read.
func (f *File) Format() []byte {
	users := make([]node, 0, len(f.users))
	for _, user := range f.Users() {
		users = append(users, node{name: user, text: f.users[user].format()})
	}
	top := append(slices.Clone(f.extra), node{name: "users", text: formatObject(users)})
	return []byte(strings.Join(append(slices.Clone(f.comments), formatObject(top)), "\n") + "\n")
}

func (e entry) format() string {
	var members []node
	for _, kind := range listKinds {
		var items []string
		for _, it := range e.items {
			if it.kind == kind {
				items = append(items, it.format())
			}
		}
		if len(items) > 0 {
			members = append(members, node{name: string(kind), text: "[" + strings.Join(items, ",") + "]"})
		}
	}
	if r := e.recovery; r != nil {
		members = append(members, node{name: "recovery", text: formatObject(append([]node{
			{name: "secret", text: marshal(r.secret)},
			{name: "entries", text: marshal(append([]*string{}, r.digests...))},
			{name: "created", text: marshal(r.created)},
		}, r.extra...))})
	}
	if e.totpLocked {
		members = append(members, node{name: "totp-locked", text: "true"})
	}
	if e.blockedUntil != 0 {
		members = append(members, node{name: "tfa-locked-until", text: marshal(e.blockedUntil)})
	}
	return formatObject(append(members, e.extra...))
}

func (it item) format() string {
	members := []node{
		{name: "id", text: marshal(it.id)},
		{name: "description", text: marshal(it.description)},
		{name: "created", text: marshal(it.created)},
	}
	if !it.enabled {
		members = append(members, node{name: "enable", text: "false"})
	}
	members = append(members, node{name: "entry", text: it.record})
	return formatObject(append(members, it.extra...))
}
