package state

import (
	"slices"
	"sync"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/userfile"
)

// Users is user.cfg under a catalog. It never changes.
type Users struct {
	Engine *engine.Policy
	// File is made on first use: a program that only decides never needs it.
	File func() *userfile.File

	roles    map[string]config.Role            // if it was parsed in full; listing them then needs no File
	unfolded *derived[persist.Index[[]string]] // by folded id, the users who are spelt otherwise
}

// Policy returns the Engine as package acl has it.
func (u *Users) Policy() *acl.Policy { return (*acl.Policy)(u.Engine) }

func (settings *Settings) usersKind(c *File[catalog]) kind[*Users] {
	return kind[*Users]{
		name: storename.Users,
		parse: func(data []byte) (*Users, error) {
			if c.Err != nil {
				return nil, c.Err
			}
			parsed, err := config.ParseUsers(data)
			if err != nil {
				return nil, err
			}
			policy, err := engine.Compile(parsed, c.Value.Catalog, settings.Now)
			file := sync.OnceValue(func() *userfile.File { return userfile.Open(string(parsed.Format())) })
			return &Users{policy, file, parsed.Roles, &derived[persist.Index[[]string]]{}}, err
		},
		text: func(u *Users) rope.Text { return u.File().Text() },
		follow: func(u *Users, changed *rope.Draft) (*Users, []string, bool) {
			file, d, ok := u.File().Follow(changed)
			if !ok {
				return nil, nil, false
			}
			next, err := u.With(d, file)
			return next, UsersIn(d), err == nil
		},
	}
}

// UsersIn returns those whose records a delta changes.
func UsersIn(d *userfile.Delta) (users []string) {
	for _, c := range d.Users {
		users = append(users, c.ID)
	}
	return users
}

// With returns the users after a delta. file is user.cfg after it.
func (u *Users) With(d *userfile.Delta, file *userfile.File) (*Users, error) {
	policy, err := u.Engine.With(d, file)
	if err != nil {
		return nil, err
	}
	next := &Users{policy, func() *userfile.File { return file }, nil, u.unfolded}
	if len(d.Users) > 0 {
		next.unfolded = u.unfolded.next(func(index persist.Index[[]string]) persist.Index[[]string] {
			for _, c := range d.Users {
				putSpelling(&index, c.ID, c.After != nil)
			}
			return index
		})
	}
	return next, nil
}

// In returns the users with a file that differs from theirs in its "#" lines alone.
func (u *Users) In(file *userfile.File) *Users {
	return &Users{u.Engine, func() *userfile.File { return file }, nil, u.unfolded}
}

func putSpelling(index *persist.Index[[]string], user string, present bool) {
	folded := names.FoldUser(user)
	if folded == user {
		return
	}
	item, exists := index.Draft(folded)
	item.Value.Data = slices.DeleteFunc(slices.Clone(item.Value.Data), func(other string) bool { return other == user })
	if present {
		item.Value.Data = append(item.Value.Data, user)
	}
	if len(item.Value.Data) > 0 {
		index.Put(item)
	} else if exists {
		index.Delete(item.ID)
	}
}

// Spellings returns the users whose ids differ from one in case alone, or not at all.
func (u *Users) Spellings(user string) (users []string) {
	index, folded := u.unfolded.get(func() (index persist.Index[[]string]) {
		for who := range u.Engine.Everyone() {
			if who.Self == who.User {
				putSpelling(&index, who.Self.Name(), true)
			}
		}
		return index
	}), names.FoldUser(user)
	if u.Engine.FindUser(folded) != nil {
		users = append(users, folded)
	}
	if found := persist.Find(&index, folded); found != nil {
		users = append(users, found.Value.Data...)
	}
	return users
}
