package engine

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
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
)

// Compile is that of package acl.
func Compile(users *config.Users, catalog *privilege.Catalog, now func() time.Time) (*Policy, error) {
	if users == nil {
		return nil, errors.New("acl.Compile: users is nil")
	}
	def := catalog.Definition()
	p := &Policy{settings: newSettings(catalog, def), now: now}
	p.atlas = sync.OnceValue(func() *Atlas { return newAtlas(p) })
	c := &compiler{Policy: p, source: users, found: slices.Clone(users.Warnings)}
	c.addRoles()
	if err := c.addAccounts(); err != nil {
		return nil, err
	}
	if err := c.addGroups(); err != nil {
		return nil, err
	}
	for id := range users.Tokens {
		c.mentionAccount(id).copyUser(c.mentionAccount(names.Owner(id)))
	}
	if err := c.addTree(def.ListedPaths); err != nil {
		return nil, err
	}
	warnings := c.found
	slices.SortFunc(warnings, func(a, b config.Warning) int {
		return cmp.Or(a.Line-b.Line, strings.Compare(a.Message, b.Message))
	})
	p.warnings = func() []config.Warning { return warnings }
	return p, nil
}

func newSettings(catalog *privilege.Catalog, def privilege.Definition) *settings {
	s := &settings{catalog: catalog, additive: def.Additive, names: def.Privileges, words: uint32(len(def.Privileges)/wordSize + 1)}
	for _, path := range slices.Sorted(maps.Keys(def.Substitutes)) {
		s.substitutes = append(s.substitutes, Substitute{path, def.Substitutes[path]})
	}
	for _, parent := range def.NumberedPaths {
		s.numbered = append(s.numbered, strings.TrimSuffix(parent, "/"))
	}
	all := make([]string, len(s.names))
	for i, name := range s.names {
		all[i] = string(name)
	}
	s.privileges = persist.NewWords(all, func(i int) uint32 { return uint32(i/wordSize*positionsPerWord + i%wordSize) })
	s.administering = (&Policy{settings: s}).holdingsOf(privilege.NewSet(administering...), false)
	return s
}

// compiler writes into items that no other policy has yet.
type compiler struct {
	*Policy
	source *config.Users
	found  []config.Warning
	grantMaker
}

func (c *compiler) warn(line int, message string) {
	c.found = append(c.found, config.Warning{File: storename.Users, Line: line, Message: message})
}

func faultAt(line int, err error) error {
	return &config.ParseError{File: storename.Users, Line: line, Cause: err.Error()}
}

// ownCopies moves names to one block of memory, so that they keep no file alive.
func ownCopies(all []string) []string {
	text := strings.Join(all, "")
	if len(all) == 1 {
		text = strings.Clone(text)
	}
	for i, name := range all {
		all[i], text = text[:len(name)], text[len(name):]
	}
	return all
}

func userState(id string, user config.User) (Kind, int64) {
	kind := OrdinaryUser
	if id == config.Root {
		kind = RootUser
	}
	if !user.Enabled {
		return kind, Disabled
	}
	return kind, cmp.Or(user.Expire, Forever)
}

func tokenState(token config.Token) (Kind, int64) {
	if token.Full {
		return FullToken, cmp.Or(token.Expire, Forever)
	}
	return SeparatedToken, cmp.Or(token.Expire, Forever)
}

func (c *compiler) addAccounts() error {
	type state struct {
		kind  Kind
		until int64
	}
	count := len(c.source.Users) + len(c.source.Tokens) + 1
	ids, states := make([]string, 0, count), make([]state, 0, count)
	if _, ok := c.source.Users[config.Root]; !ok {
		ids, states = append(ids, config.Root), append(states, state{RootUser, Forever})
	}
	for id, user := range c.source.Users {
		kind, until := userState(id, user)
		ids, states = append(ids, id), append(states, state{kind, until})
	}
	users := len(ids)
	for id, token := range c.source.Tokens {
		kind, until := tokenState(token)
		ids, states = append(ids, id), append(states, state{kind, until})
	}
	for i, id := range ownCopies(ids) {
		switch parsed, err := config.ParseID(id); {
		case i < users && (err != nil || parsed.Token != ""):
			return faultAt(c.source.Users[id].Line, fmt.Errorf("%q is not the id of a user", id))
		case i >= users && (err != nil || parsed.Token == ""):
			return faultAt(c.source.Tokens[id].Line, fmt.Errorf("%q is not the id of a token", id))
		}
	}
	var items []*persist.Item[persist.Named[account]]
	c.accounts, items = persist.NewIndex[account](ids)
	for i, item := range items {
		(*Account)(item).set(states[i].kind, states[i].until, nil)
	}
	for _, token := range ids[users:] {
		c.mentionAccount(names.Owner(token)).Word |= hadTokens
	}
	return nil
}

func (c *compiler) addGroups() error {
	ids := ownCopies(slices.Collect(maps.Keys(c.source.Groups)))
	var items []*persist.Item[persist.Named[struct{}]]
	c.groups, items = persist.NewIndex[struct{}](ids)
	// In this order, each account's groups come sorted.
	slices.SortFunc(items, func(a, b *persist.Item[persist.Named[struct{}]]) int { return cmp.Compare(a.ID, b.ID) })
	var found []*persist.Item[persist.Named[account]]
	overflow := map[uint32][]uint32{}
	for _, item := range items {
		group, number := c.source.Groups[item.Value.Name], item.ID|groupBit
		if err := aclpath.CheckID("group", item.Value.Name); err != nil {
			return faultAt(group.Line, err)
		}
		item.Word = groupExists
		if found = persist.FindAll(&c.accounts, group.Members, found); slices.Contains(found, nil) {
			for _, member := range group.Members {
				c.mentionAccount(member)
			}
			found = persist.FindAll(&c.accounts, group.Members, found) // since that has moved some
		}
		for _, member := range found {
			a := (*Account)(member)
			if few := a.Groups(); len(few) < a.room() && a.Kind() < FullToken {
				if len(few) == 0 || few[len(few)-1] != number {
					a.Value.Data.few[len(few)], a.Word = number, a.Word+1<<fewShift
				}
			} else {
				overflow[a.ID] = append(overflow[a.ID], number)
			}
		}
	}
	for id, groups := range overflow {
		a := c.Account(id)
		a.set(a.Kind(), a.Until(), slices.Compact(slices.Concat(a.Groups(), groups)))
		if a.Kind() >= FullToken {
			c.absent.Put(persist.Item[struct{}]{ID: id})
		}
	}
	return nil
}
