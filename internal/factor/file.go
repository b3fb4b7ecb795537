package factor

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/internal/records"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/tfa"
)

// File is priv/tfa.cfg. It never changes, so any number of goroutines may share it.
type File struct {
	// Warnings are about what was read but not understood. Format keeps it all.
	Warnings []config.Warning

	exists bool
	users  records.File[entry]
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
func (f *File) Users() []string { return f.users.Names("") }

// Has reports whether a user has an entry.
func (f *File) Has(user string) bool {
	_, present := records.Get(&f.users, user)
	return present
}

func (f *File) entry(user string) entry {
	e, _ := records.Get(&f.users, user)
	return e
}

// Without returns the file without a user's entry: f itself if there is none.
func (f *File) Without(user string) *File {
	if !f.Has(user) {
		return f
	}
	return &File{f.Warnings, f.exists, f.users.With(user, nil)}
}

func (f *File) with(user string, e entry) *File {
	if !e.hasFactors() && (len(e.extra) == 0 || !f.Has(user)) {
		return f.Without(user)
	}
	// As a parse would find them.
	e.items = slices.SortedStableFunc(slices.Values(e.items), func(a, b item) int { return slices.Index(listKinds, a.kind) - slices.Index(listKinds, b.kind) })
	return &File{f.Warnings, true, f.users.With(user, &e)}
}

// Draft returns the file in its JSON form, whichever form was read, and how it has changed.
func (f *File) Draft() *rope.Draft { return f.users.Draft() }

// Format returns the text of Draft.
func (f *File) Format() []byte { return f.Draft().Text.Bytes() }

// Settled returns the file with its changes forgotten.
func (f *File) Settled() *File {
	users, _ := f.users.Settled()
	return &File{f.Warnings, f.exists, users}
}

// Follow is that of [records.File].
func (f *File) Follow(changed *rope.Draft) (next *File, ok bool) {
	users, ok := f.users.Follow(changed)
	return &File{nil, true, users}, ok && len(f.Warnings) == 0
}

var layout = records.Layout[entry]{
	Separator: ",",
	Format:    func(user string, e entry) string { return marshal(user) + ":" + e.format() },
	Parse: func(text string) (map[string]entry, bool) {
		p, err := parse([]byte(`{"users":{` + text + "}}"))
		return p.users, err == nil && len(p.warnings) == 0
	},
}

func (e entry) hasFactors() bool {
	return len(e.items) > 0 || e.recovery != nil || e.hasUnknownKind()
}

// hasUnknownKind reports whether something that we do not know may be a factor.
func (e entry) hasUnknownKind() bool {
	return slices.ContainsFunc(e.extra, func(n node) bool { return n.isContainer() && len(n.children()) > 0 })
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
