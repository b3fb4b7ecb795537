package acl

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
)

// Option changes a default of [Compile].
type Option func(*compiler)

// WithClock sets the clock that expiries are held against. The default is time.Now.
func WithClock(now func() time.Time) Option {
	return func(c *compiler) {
		if now != nil {
			c.now = now
		}
	}
}

// Compile makes a Policy, which shares no memory with users. A nil catalog is
// [privilege.PVE7]. An error about a record is a *config.ParseError.
func Compile(users *config.Users, catalog *privilege.Catalog, opts ...Option) (*Policy, error) {
	if users == nil {
		return nil, errors.New("acl.Compile: users is nil")
	}
	if catalog == nil {
		catalog = privilege.PVE7()
	}
	def := catalog.Definition()
	p := &Policy{catalog: catalog, warnings: slices.Clone(users.Warnings), now: time.Now}
	for path, name := range def.Substitutes {
		p.substitutes = append(p.substitutes, substitute{path, name})
	}
	for _, parent := range def.NumberedPaths {
		p.numbered = append(p.numbered, strings.TrimSuffix(parent, "/"))
	}
	p.atlas = sync.OnceValue(func() *atlas { return newAtlas(p) })
	c := &compiler{Policy: p, file: users}
	for _, opt := range opts {
		opt(c)
	}
	c.addRoles(def.Privileges)
	if err := c.addAccounts(); err != nil {
		return nil, err
	}
	if err := c.addGroups(); err != nil {
		return nil, err
	}
	if err := c.addTree(def.ListedPaths); err != nil {
		return nil, err
	}
	slices.SortFunc(p.warnings, func(a, b config.Warning) int {
		return cmp.Or(a.Line-b.Line, strings.Compare(a.Message, b.Message))
	})
	return p, nil
}

type compiler struct {
	*Policy
	file *config.Users

	unknownRoles map[string]string // the warning for each
	listNumbers  map[string]uint32 // of each distinct list in Policy.roles
	listHoldings [][]holding       // by list
	grants       map[string]uint32 // by the mentions that make them
	parents      []uint32          // by node
}

func (c *compiler) warn(line int, message string) {
	c.warnings = append(c.warnings, config.Warning{File: storename.Users, Line: line, Message: message})
}

func faultAt(line int, err error) error {
	return &config.ParseError{File: storename.Users, Line: line, Cause: err.Error()}
}

func (c *compiler) addAccounts() error {
	count := len(c.file.Users) + len(c.file.Tokens) + 1
	c.accounts = newIndex[account](count)
	addUser := func(id string, user config.User) {
		a := account{user: c.accounts.len(), until: cmp.Or(user.Expire, forever)}
		if !user.Enabled {
			a.until = disabled
		}
		if id == config.Root {
			a.kind = rootUser
		}
		c.accounts.add(id, a)
	}
	if _, ok := c.file.Users[config.Root]; !ok {
		addUser(config.Root, config.User{Enabled: true})
	}
	for id, user := range c.file.Users {
		if parsed, err := config.ParseID(id); err != nil || parsed.Token != "" {
			return faultAt(user.Line, fmt.Errorf("%q is not the id of a user", id))
		}
		addUser(id, user)
	}
	for id, token := range c.file.Tokens {
		parsed, err := config.ParseID(id)
		if err != nil || parsed.Token == "" {
			return faultAt(token.Line, fmt.Errorf("%q is not the id of a token", id))
		}
		if user, exists := c.accounts.find(parsed.User()); exists {
			a := account{user: user, until: min(c.accounts.at(user).until, cmp.Or(token.Expire, forever)), kind: separatedToken}
			if token.Full {
				a.kind = fullToken
			}
			c.accounts.add(id, a)
		}
	}
	return nil
}

func (c *compiler) addGroups() error {
	type membership struct{ user, group uint32 }
	count := 0
	for _, group := range c.file.Groups {
		count += len(group.Members)
	}
	all := make([]membership, 0, count)
	c.groupNames = newIndex[struct{}](len(c.file.Groups))
	for _, name := range slices.Sorted(maps.Keys(c.file.Groups)) { // so that denials list them in order
		group := c.file.Groups[name]
		if err := names.Plain("group", name); err != nil {
			return faultAt(group.Line, err)
		}
		c.groups = append(c.groups, strings.Clone(name))
		number := c.accounts.len() + c.groupNames.add(name, struct{}{})
		for _, member := range group.Members {
			if user, ok := c.findUser(member); ok {
				all = append(all, membership{user, number})
			}
		}
	}
	all, spans := bucket(all, int(c.accounts.len()), func(m membership) uint32 { return m.user })
	c.memberships = make([]uint32, len(all))
	for i, m := range all {
		c.memberships[i] = m.group
	}
	for user, groups := range spans {
		a := c.accounts.at(uint32(user))
		a.groups = groups
		copy(a.few[:], within(c.memberships, groups))
	}
	return nil
}

// bucket is a stable sort, in linear time, by keys below count. It also returns
// the span of each key.
func bucket[T any](items []T, count int, key func(T) uint32) ([]T, []span) {
	spans := make([]span, count)
	for _, item := range items {
		spans[key(item)].end++
	}
	next := uint32(0)
	for i, s := range spans {
		spans[i], next = span{next, next}, next+s.end
	}
	sorted := make([]T, len(items))
	for _, item := range items {
		s := &spans[key(item)]
		sorted[s.end] = item
		s.end++
	}
	return sorted, spans
}
