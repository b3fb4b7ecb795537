package adminui

import "slices"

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
	entries := audits || v.seesEntries() || len(v.grantPaths()) > 0
	add(v.seesOtherUsers() || len(v.realmsForNewUsers()) > 0, "/users", "Users")
	add(v.seesGroups() || v.mayAddGroup(), "/groups", "Groups")
	add(v.seesPools() || v.mayAddPool(), "/pools", "Pools")
	add(entries || v.mayAddRole(), "/roles", "Roles")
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
	found, _ := v.findUsers(search{Limit: 2})
	return slices.ContainsFunc(userIDs(found.Items), func(id string) bool { return id != v.user })
}

func (v *visit) seesGroups() bool {
	found, _ := v.findGroups(search{Limit: 1})
	return len(found.Items) > 0
}

func (v *visit) seesPools() bool {
	pools, _ := v.admin.Pools()
	return len(pools) > 0
}

func (v *visit) seesEntries() bool {
	found, _ := v.findGrants(search{Limit: 1})
	return len(found.Items) > 0
}
