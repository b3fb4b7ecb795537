package engine

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/internal/userfile"
	"github.com/realmgate/realmgate/privilege"
)

// mostHints bounds the searches for a "did you mean", each of which reads every name.
const mostHints = 100

// grantMaker numbers each list of roles, and each way to combine them, once.
type grantMaker struct {
	roleNames    []string
	unknownRoles map[string]string // the warning for each
	listNumbers  map[string]uint32
	byMentions   map[string]uint32 // for the grants that depend on nothing else
	byGrant      map[grant]uint32
	uses         []uint32 // by the number of a grant
	scopedLists  []bool   // by the number of a list: whether one of its roles belongs to a path
	allEndings   []ending
}

// listable keeps the name of a role that no file could hold from being read as
// two names, or as none.
func listable(role string) string {
	if role == "" {
		return "%"
	}
	if names.IsScoped(role) && aclpath.CheckID("role", role) == nil {
		return role
	}
	return textfile.Escape(role, func(c byte) bool { return c == ',' || c == '%' || c == '/' || c == 0 })
}

func (c *compiler) addRoles() {
	c.grantMaker = grantMaker{
		unknownRoles: map[string]string{}, listNumbers: map[string]uint32{}, byMentions: map[string]uint32{},
		byGrant: map[grant]uint32{}, uses: []uint32{0}, roleNames: c.catalog.Roles(),
	}
	c.grants, c.holdings = persist.NewSlab[grant](nil), holdings(nil).with(0, make([]Holding, 2*c.words))
	var holdings [][]Holding
	for _, name := range c.roleNames {
		set, _ := c.catalog.Role(name)
		holdings = append(holdings, c.holdingsOf(set, name == privilege.NoAccess))
	}
	hints := 0
	for _, name := range slices.Sorted(maps.Keys(c.source.Roles)) {
		role := c.source.Roles[name]
		if c.isBuiltin(name) {
			c.warn(role.Line, "the role "+name+" is built in, and this line cannot change it")
			continue
		}
		c.roleNames, holdings = append(c.roleNames, listable(name)), append(holdings, c.holdingsOf(role.Privileges, false))
		for unknown := range role.Privileges.Without(c.catalog.Privileges()).All() {
			why := "unknown privilege " + textfile.Quote(string(unknown))
			if hints++; hints <= mostHints {
				why = c.catalog.Validate(unknown).Error()
			}
			c.warn(role.Line, "role "+name+": "+why)
		}
	}
	var items []*persist.Item[persist.Named[[]Holding]]
	c.roles, items = persist.NewIndex[[]Holding](ownCopies(c.roleNames))
	for i, item := range items {
		item.Value.Data = holdings[i]
	}
}

// roleList numbers the roles of an entry, and warns of those that are unknown.
func (c *compiler) roleList(e *config.Entry) uint32 {
	key := make([]byte, 0, 64)
	for _, role := range e.Roles {
		name := listable(role)
		if key = append(append(key, name...), ','); persist.Find(&c.roles, name) == nil {
			c.warn(e.Line, c.unknownRole(role))
		}
	}
	number, seen := c.listNumbers[string(key)]
	if !seen {
		text := string(key)
		number = uint32(len(c.roleLists))
		c.listNumbers[text], c.roleLists = number, append(c.roleLists, userfile.Split(text[:len(text)-1]))
		c.scopedLists = append(c.scopedLists, slices.ContainsFunc(c.roleLists[number], names.IsScoped))
	}
	return number
}

func (c *compiler) unknownRole(role string) string {
	message, seen := c.unknownRoles[role]
	if !seen {
		message = "the role " + textfile.Quote(role) + " does not exist"
		if readsAsNoAccess(role) {
			message += ", and denies as NoAccess does"
		} else {
			message += ", and gives no privileges"
		}
		if len(c.unknownRoles) < mostHints {
			message += names.DidYouMean(role, slices.Values(c.roleNames))
		}
		c.unknownRoles[role] = message
	}
	return message
}

// given is a mention with what only compiling needs of it.
type given struct {
	mention
	name   string // of the member
	expire int64
}

// grant returns what the mentions of one member on one path add up to. The last
// to give a role decides its terms.
func (c *compiler) grant(path string, mentions []given) uint32 {
	member, key := mentions[0].name, make([]byte, 0, 32)
	usual := aclpath.InScope(path, member)
	for _, m := range mentions {
		key = append(binary.LittleEndian.AppendUint32(key, m.list), textfile.FormatFlag(m.propagate)...)
		usual = usual && m.expire == 0 && !c.scopedLists[m.list]
	}
	if start, seen := c.byMentions[string(key)]; seen && usual {
		c.uses[start/(2*c.words)]++
		return start
	}
	terms := map[string]userfile.Terms{}
	for _, m := range mentions {
		warnOfStrays(path, member, userfile.Mention{Line: int(m.line), Roles: c.roleLists[m.list]}, c.warn)
		for _, role := range c.roleLists[m.list] {
			terms[role] = userfile.Terms{Propagating: m.propagate, Expire: m.expire}
		}
	}
	roles := userfile.NewRoles(terms)
	if roles.Ends != "" {
		c.allEndings = append(c.allEndings, newEnding(path, member, roles, c.countGrant))
		return endingBit + uint32(len(c.allEndings))
	}
	start := c.countGrant(newGrant(path, member, roles))
	if usual {
		c.byMentions[string(key)] = start
	}
	return start
}

// countGrant is useGrant without a new version of a table for each use.
func (c *compiler) countGrant(g grant) uint32 {
	start, seen := c.byGrant[g]
	if !seen {
		start = c.useGrant(g)
		c.byGrant[g], c.uses = start, append(c.uses, 0)
	}
	c.uses[start/(2*c.words)]++
	return start
}

func (c *compiler) finishGrants() {
	for item := range c.grantsByKey.All() {
		item.Word = c.uses[item.Value.Data/(2*c.words)]
	}
	c.endings = persist.NewSlab(c.allEndings)
}
