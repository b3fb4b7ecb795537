package engine

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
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
	byMentions   map[string]int // the numbers of grants
	byRoles      map[userfile.Roles]int
	uses         []uint32 // by the number of a grant
}

// listable keeps the name of a role that no file could hold from being read as
// two names, or as none.
func listable(role string) string {
	if role == "" {
		return "%"
	}
	return textfile.Escape(role, func(c byte) bool { return c == ',' || c == '%' || c == 0 })
}

func (c *compiler) addRoles() {
	c.grantMaker = grantMaker{
		unknownRoles: map[string]string{}, listNumbers: map[string]uint32{}, byMentions: map[string]int{},
		byRoles: map[userfile.Roles]int{}, uses: []uint32{0}, roleNames: c.catalog.Roles(),
	}
	c.grantRoles, c.holdings = make([]userfile.Roles, 1), make([]Holding, 2*c.words)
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

// grant returns what the mentions of one member on one path add up to. The last
// to give a role decides whether it propagates.
func (c *compiler) grant(mentions []mention) uint32 {
	key := make([]byte, 0, 32)
	for _, m := range mentions {
		key = append(binary.LittleEndian.AppendUint32(key, m.list), textfile.FormatFlag(m.propagate)...)
	}
	number, seen := c.byMentions[string(key)]
	if !seen {
		propagates := map[string]bool{}
		for _, m := range mentions {
			for _, role := range c.roleLists[m.list] {
				propagates[role] = m.propagate
			}
		}
		lists := map[bool][]string{}
		for _, role := range slices.Sorted(maps.Keys(propagates)) {
			lists[propagates[role]] = append(lists[propagates[role]], role)
		}
		roles := userfile.Roles{Fixed: strings.Join(lists[false], ","), Propagating: strings.Join(lists[true], ",")}
		if number, seen = c.byRoles[roles]; !seen {
			number = len(c.grantRoles)
			c.byRoles[roles], c.grantRoles, c.uses = number, append(c.grantRoles, roles), append(c.uses, 0)
			c.holdings = append(c.holdings, make([]Holding, 2*c.words)...)
			c.fillGrant(number)
		}
		c.byMentions[string(key)] = number
	}
	c.uses[number]++
	return uint32(number) * 2 * c.words
}

func (c *compiler) indexGrants() {
	keys := make([]string, len(c.grantRoles)-1)
	for i, roles := range c.grantRoles[1:] {
		keys[i] = grantKey(roles)
	}
	var items []*persist.Item[persist.Named[uint32]]
	c.grants, items = persist.NewIndex[uint32](keys)
	for i, item := range items {
		item.Value.Data, item.Word = uint32(i+1)*2*c.words, c.uses[i+1]
	}
}
