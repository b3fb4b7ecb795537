package lint

import (
	"strings"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// checkAdditionsOnHost finds the parts of the model that Proxmox VE lacks.
func (l *linter) checkAdditionsOnHost() {
	if l.Policy.Catalog().Definition().Additive {
		l.warn(storename.Catalog, 0, "Proxmox VE would not add entries up: a deeper one replaces those above it, even a NoAccess")
	}
	scoped := func(kind, id string, line int) {
		if names.IsScoped(id) {
			l.warn(storename.Users, line, "Proxmox VE would drop the %s %s, which belongs to a path, and its entries", kind, textfile.Quote(id))
		}
	}
	for id, group := range l.Users.Groups {
		scoped("group", id, group.Line)
	}
	for id, role := range l.Users.Roles {
		scoped("role", id, role.Line)
	}
	for _, e := range l.Users.Entries {
		what := strings.Join(e.Roles, ",") + " on " + textfile.Quote(e.Path)
		if e.Expire != 0 {
			l.warn(storename.Users, e.Line, "Proxmox VE would not let %s expire", what)
		}
		for _, member := range e.Members {
			if group, isGroup := strings.CutPrefix(member, "@"); isGroup && names.IsBuiltinGroup(group) {
				l.warn(storename.Users, e.Line, "Proxmox VE would drop %s for the built-in group %s", what, group)
			}
		}
	}
}
