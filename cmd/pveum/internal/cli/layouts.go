package cli

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
)

// layout turns the result of one of Proxmox VE's own commands into the text that
// it prints there. Scripts cut that by columns and words, so it must not change.
type layout func(in *invocation, result node) string

// listing has a row for each item, in the order of the first column.
func listing(columns string) layout {
	return func(in *invocation, list node) string {
		g := grid{header: strings.Fields(columns), right: map[int]bool{}}
		for i, column := range g.header {
			g.right[i] = column == "expire" || column == "tfa-locked-until"
		}
		for _, item := range list.items {
			row := make([]string, len(g.header))
			for i, column := range g.header {
				row[i] = item.fields[column].cell()
			}
			g.rows = append(g.rows, row)
		}
		slices.SortStableFunc(g.rows, func(a, b []string) int { return strings.Compare(a[0], b[0]) })
		return g.draw(in.style)
	}
}

// entryTable is Proxmox VE's unless an entry ends.
func entryTable(in *invocation, list node) string {
	columns := "path roleid type ugid propagate"
	if slices.ContainsFunc(list.items, func(item node) bool { return item.fields["expire"].cell() != "" }) {
		columns += " expire"
	}
	return listing(columns)(in, list)
}

// keysAndValues has a row for each field.
func keysAndValues(in *invocation, object node) string {
	g := grid{header: []string{"key", "value"}}
	for _, key := range object.keys() {
		g.rows = append(g.rows, []string{key, object.fields[key].cell()})
	}
	return g.draw(in.style)
}

// newToken shows the options that were given as text, as Proxmox VE does.
func newToken(in *invocation, token node) string {
	info := token.fields["info"].fields
	delete(info, "expire")
	for _, name := range []string{"expire", "privsep"} {
		if in.Has(name) {
			info[name] = node{value: in.Text(name), isText: true}
		}
	}
	return keysAndValues(in, token)
}

func permissions(in *invocation, byPath node) string {
	g := grid{header: []string{"ACL path", "Permissions"}}
	for _, path := range byPath.keys() {
		held := byPath.fields[path]
		lines := held.keys()
		for i, name := range lines {
			if lines[i] = textfile.Harmless(name); held.fields[name].value == "1" {
				lines[i] += " (*)"
			}
		}
		g.rows = append(g.rows, []string{textfile.Harmless(path), strings.Join(lines, "\n")})
	}
	return g.draw(in.style) + "Permissions marked with '(*)' have the 'propagate' flag set.\n"
}

// factorLines has no header, since scripts search it for a factor's type.
func factorLines(in *invocation, list node) string {
	var out strings.Builder
	write := func(indent string, factors []node) {
		for _, f := range factors {
			fmt.Fprintf(&out, "%s%-9s %s\n%[1]s    %[4]s\n", indent, f.fields["type"].cell()+":", f.fields["id"].cell(), f.fields["description"].cell())
		}
	}
	if in.Text("userid") != "" {
		write("", list.items)
		return out.String()
	}
	for _, user := range list.items {
		out.WriteString(user.fields["userid"].cell() + ":\n")
		write("    ", user.fields["entries"].items)
	}
	return out.String()
}

func (n node) keys() []string { return slices.Sorted(maps.Keys(n.fields)) }
