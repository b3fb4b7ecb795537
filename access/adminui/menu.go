package adminui

import (
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/privilege"
)

type menuItem struct {
	Path, Label string
	Current     bool
}

// menu has the parts in which the caller has something to see or to do.
func (v *visit) menu() (items []menuItem) {
	add := func(offered bool, path, label string) {
		if offered {
			items = append(items, menuItem{Path: path, Label: label, Current: path == v.section})
		}
	}
	audits := v.mayAudit()
	entries := v.seesEntries()
	add(len(v.realmsForNewUsers()) > 0 || v.seesOtherUsers(), "/users", "Users")
	add(v.has(authority.ReadGroup, nil) || len(v.groupHomes()) > 0 || v.seesGroups(), "/groups", "Groups")
	add(v.mayAddPool() || v.seesPools(), "/pools", "Pools")
	add(entries || len(v.roleHomes()) > 0, "/roles", "Roles")
	add(entries, "/permissions", "Permissions")
	add(len(v.realmsToManage()) > 0, "/realms", "Realms")
	add(audits, "/why", "Why")
	add(audits, "/who", "Who")
	add(audits, "/health", "Health")
	add(true, "/account", "My account")
	return items
}

func showFirstPage(v *visit) error { return v.redirect(v.link(v.menu()[0].Path)) }

func (v *visit) seesOtherUsers() bool {
	found, _ := v.admin.FindUsers(access.Query{Limit: 2})
	return slices.ContainsFunc(userIDs(found.Items), func(id string) bool { return id != v.user })
}

func (v *visit) seesGroups() bool {
	found, _ := v.admin.FindGroups(access.Query{Limit: 1})
	return len(found.Items) > 0
}

func (v *visit) seesPools() bool {
	return slices.ContainsFunc(append(v.namesBelow("/pool/", privilege.PoolAudit), unused()), func(id string) bool {
		return v.has(authority.ReadPool, authority.About{"poolid": id})
	})
}

func (v *visit) seesEntries() bool { return v.mayAudit() || len(v.grantPaths()) > 0 }
