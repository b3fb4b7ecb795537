package acl

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

// mostHints bounds the searches for a "did you mean", each of which reads every name.
const mostHints = 100

func (c *compiler) addRoles(privileges []privilege.Name) {
	c.privileges = newIndex[position](len(privileges))
	for i, name := range privileges {
		c.privileges.add(string(name), position{word: uint32(i / wordSize), bit: uint32(i % wordSize)})
	}
	c.words = c.privileges.len()/wordSize + 1
	c.roleHoldings, c.unknownRoles = map[string][]holding{}, map[string]string{}
	c.listNumbers, c.grants = map[string]uint32{}, map[string]uint32{}
	for _, name := range c.catalog.Roles() {
		set, _ := c.catalog.Role(name)
		c.roleHoldings[name] = c.holdingsOf(set, name == privilege.NoAccess)
	}
	hints := 0
	for _, name := range slices.Sorted(maps.Keys(c.file.Roles)) {
		role := c.file.Roles[name]
		if c.roleHoldings[name] != nil {
			c.warn(role.Line, "the role "+name+" is built in, and this line cannot change it")
			continue
		}
		c.roleHoldings[strings.Clone(name)] = c.holdingsOf(role.Privileges, false)
		for unknown := range role.Privileges.Without(c.catalog.Privileges()).All() {
			why := "unknown privilege " + textfile.Quote(string(unknown))
			if hints++; hints <= mostHints {
				why = c.catalog.Validate(unknown).Error()
			}
			c.warn(role.Line, "role "+name+": "+why)
		}
	}
}

func (p *Policy) holdingsOf(set privilege.Set, denies bool) []holding {
	base := applies
	if denies {
		base |= noAccess
	}
	words := slices.Repeat([]holding{base}, int(p.words))
	for name := range set.All() {
		if pos := p.positionOf(name); pos != nil {
			words[pos.word] |= 1 << pos.bit
		}
	}
	return words
}

// role returns a role's holdings. An unknown role still replaces what was
// inherited, since dropping its entries would turn a typo into a grant.
func (p *Policy) role(name string) []holding {
	if words, known := p.roleHoldings[name]; known {
		return words
	}
	return p.holdingsOf(privilege.Set{}, readsAsNoAccess(name))
}

func readsAsNoAccess(unknownRole string) bool {
	return names.Near(unknownRole, privilege.NoAccess, 2)
}

// roleList numbers the roles of an entry, and warns of those that are unknown.
func (c *compiler) roleList(e *config.Entry) uint32 {
	for _, role := range e.Roles {
		if c.roleHoldings[role] == nil {
			c.warn(e.Line, c.unknownRole(role))
		}
	}
	key := strings.Join(e.Roles, "\x00")
	number, seen := c.listNumbers[key]
	if !seen {
		number = uint32(len(c.roles))
		words := make([]holding, c.words)
		for _, role := range e.Roles {
			unite(words, c.role(role))
		}
		c.listNumbers[key], c.listHoldings = number, append(c.listHoldings, words)
		c.roles = append(c.roles, strings.Split(strings.Clone(key), "\x00"))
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
			message += names.DidYouMean(role, maps.Keys(c.roleHoldings))
		}
		c.unknownRoles[role] = message
	}
	return message
}

func unite(words, more []holding) {
	for i := range words {
		words[i] |= more[i]
	}
}

// grant returns the holdings that the mentions of one member on one path add up to.
func (c *compiler) grant(mentions []mention) uint32 {
	key := make([]byte, 0, 32)
	for _, m := range mentions {
		key = append(binary.LittleEndian.AppendUint32(key, m.roles), textfile.FormatFlag(m.propagate)...)
	}
	if grant, seen := c.grants[string(key)]; seen {
		return grant
	}
	here, below := make([]holding, c.words), make([]holding, c.words)
	stopped := map[string]bool{} // by a later line that does not propagate them
	firstPropagating := slices.IndexFunc(mentions, func(m mention) bool { return m.propagate })
	for i, m := range slices.Backward(mentions) {
		unite(here, c.listHoldings[m.roles])
		switch {
		case m.propagate && len(stopped) == 0:
			unite(below, c.listHoldings[m.roles])
		case m.propagate:
			for _, role := range c.roles[m.roles] {
				if !stopped[role] {
					unite(below, c.role(role))
				}
			}
		case firstPropagating >= 0 && i > firstPropagating:
			for _, role := range c.roles[m.roles] {
				stopped[role] = true
			}
		}
	}
	grant := uint32(len(c.holdings))
	for word := range here {
		c.holdings = append(c.holdings, below[word], here[word])
	}
	c.grants[string(key)] = grant
	return grant
}
