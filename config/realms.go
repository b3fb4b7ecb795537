package config

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Realms is domains.cfg: the places where users prove who they are.
type Realms struct {
	// List is in the order of the file. A parsed one always has pam and pve.
	List     []Realm
	Warnings []Warning

	trailing []string // "#" lines after the last realm
}

// Realm is one section of domains.cfg.
type Realm struct {
	ID   string
	Type string
	// Settings holds every key of the section, known or not. The comment is
	// decoded, and known flags are "1" or "0".
	Settings map[string]string
	Line     int

	above  []string            // "#" lines above the header
	inside map[string][]string // "#" lines, by the key that they precede
}

// Find returns the realm with this id, or nil.
func (r *Realms) Find(id string) *Realm {
	for i := range r.List {
		if r.List[i].ID == id {
			return &r.List[i]
		}
	}
	return nil
}

// Default returns the first realm that is marked as the default, or "".
func (r *Realms) Default() string {
	for _, realm := range r.List {
		if realm.Flag("default", false) {
			return realm.ID
		}
	}
	return ""
}

// Flag returns a yes-or-no setting, or fallback if it is absent or malformed.
func (r Realm) Flag(key string, fallback bool) bool {
	on, err := textfile.Flag(r.Settings[key])
	if err != nil || r.Settings[key] == "" {
		return fallback
	}
	return on
}

// String returns the section's header. Settings may hold secrets.
func (r Realm) String() string { return r.Type + ": " + r.ID }

// GoString keeps the settings out of %#v too.
func (r Realm) GoString() string { return r.String() }

// Format returns the file. Whatever the values hold, each stays on its line.
func (r *Realms) Format() []byte {
	var out bytes.Buffer
	for _, realm := range r.List {
		writeLines(&out, "", realm.above)
		fmt.Fprintf(&out, "%s: %s\n", escapeName(realm.Type), escapeName(realm.ID))
		for _, key := range realm.keyOrder() {
			writeLines(&out, "\t", realm.inside[key])
			value, set := realm.Settings[key]
			if key == "comment" {
				value = textfile.EscapeText(value)
			}
			if value != "" {
				value = " " + textfile.Escape(value, func(c byte) bool { return c == 0 || c == '\n' || c == '\r' })
			}
			if set {
				fmt.Fprintf(&out, "\t%s%s\n", escapeName(key), value)
			}
		}
		for _, key := range realm.laterFlags() {
			fmt.Fprintf(&out, "\t%s %s\n", requiresMark, key)
		}
		out.WriteByte('\n')
	}
	writeLines(&out, "", r.trailing)
	return out.Bytes()
}

// requiresMark starts a line that the first release cannot parse. It would pass
// over a setting that it does not know, and so let in other people.
const requiresMark = "requires:"

// laterFlags returns the flags that are on, and that the first release lacks.
func (r Realm) laterFlags() (flags []string) {
	for _, key := range realmkeys.All {
		if slices.Contains(key.Later, r.Type) && r.Flag(key.Name, false) {
			flags = append(flags, key.Name)
		}
	}
	return flags
}

// keyOrder is Proxmox VE's: the comment, the required keys, then the rest.
func (r Realm) keyOrder() []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(r.Settings)), maps.Keys(r.inside))
	slices.Sort(keys)
	keys = slices.Compact(keys)
	rank := func(key string) int {
		switch {
		case key == "comment":
			return 0
		case slices.Contains(realmkeys.Required[r.Type], key):
			return 1
		}
		return 2
	}
	slices.SortStableFunc(keys, func(a, b string) int { return rank(a) - rank(b) })
	return keys
}

func writeLines(out *bytes.Buffer, indent string, lines []string) {
	for _, line := range lines {
		out.WriteString(indent + line + "\n")
	}
}

// escapeName keeps a name that no parser would have returned from becoming two
// names, fields or lines.
func escapeName(name string) string {
	if !strings.ContainsFunc(name, endsName) {
		return name
	}
	return textfile.Escape(name, func(c byte) bool { return c > unicode.MaxASCII || endsName(rune(c)) })
}

func endsName(r rune) bool { return r == 0 || r == ':' || textfile.IsListSeparator(r) }
