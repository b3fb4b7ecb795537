package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
)

// PoolChange holds a pool's fields; nil leaves one as it is.
type PoolChange struct {
	Comment *string
	// Add and Remove are members' paths, such as "/vms/100".
	Add, Remove []string
	// Move takes a VM in Add out of the pool that it is in. Without it that is
	// an error, since a VM can be in one pool only.
	Move bool
}

func (tx *Tx) requireOverPool(pool string) error {
	if err := names.Pool(pool); err != nil {
		return fault.Invalid("poolid", err)
	}
	return tx.require(authority.ChangePool, authority.About{"poolid": pool})
}

// AddPool creates a pool, and those that it is nested in.
func (tx *Tx) AddPool(pool string, fields PoolChange) error {
	return tx.step(func(s *change.Step) error {
		if err := tx.requireOverPool(pool); err != nil {
			return err
		}
		if _, exists := s.File().Pool(pool); exists {
			return fault.Exists("pool", pool)
		}
		if _, err := aclpath.Clean("/pool/" + pool); err != nil {
			return fault.Invalid("poolid", err)
		}
		for end := range pool {
			if pool[end] != '/' {
				continue
			}
			if _, exists := s.File().Pool(pool[:end]); !exists {
				if err := tx.requireOverPool(pool[:end]); err != nil {
					return err
				}
				s.PutPool(pool[:end], "")
			}
		}
		return tx.storePool(s, "add pool", pool, "", fields)
	})
}

func (tx *Tx) existingPool(pool string) (comment string, _ error) {
	if err := tx.requireOverPool(pool); err != nil {
		return "", err
	}
	return tx.draft.FindPool(pool, tx.actor.IsRoot())
}

// ChangePool changes a pool's comment and members. Adding or removing a member
// also needs the right to change that member's entries.
func (tx *Tx) ChangePool(pool string, fields PoolChange) error {
	return tx.step(func(s *change.Step) error {
		comment, err := tx.existingPool(pool)
		if err != nil {
			return err
		}
		return tx.storePool(s, "change pool", pool, comment, fields)
	})
}

func (tx *Tx) storePool(s *change.Step, action, pool, comment string, fields PoolChange) error {
	added, addErr := tx.poolMembers(fields.Add)
	removed, removeErr := tx.poolMembers(fields.Remove)
	if err := cmp.Or(change.CheckText("comment", fields.Comment), addErr, removeErr); err != nil {
		return err
	}
	for _, path := range added {
		if err := tx.joinPool(s, pool, path, fields.Move); err != nil {
			return err
		}
	}
	for _, path := range removed {
		s.SetPoolMember(pool, path, false)
	}
	set(&comment, fields.Comment)
	s.PutPool(pool, comment)
	s.Did(action, pool, "add", strings.Join(added, ","), "remove", strings.Join(removed, ","))
	return nil
}

func (tx *Tx) joinPool(s *change.Step, pool, path string, move bool) error {
	// Whoever manages two pools could lend their roles on one to the other.
	if aclpath.Within(path, "/pool") {
		return fault.Invalidf("paths", `%s cannot be a member; pools nest by their names, as in "dev/web"`, path)
	}
	if _, isVM := names.VMOf(path); isVM {
		for _, other := range slices.DeleteFunc(s.PoolsOf(path), func(id string) bool { return id == pool }) {
			if !move {
				return fault.Invalidf("vms", "%s is already in another pool; allow the move, or remove it there first", path)
			}
			if err := tx.requireOverPool(other); err != nil {
				return err
			}
			s.SetPoolMember(other, path, false)
		}
	}
	s.SetPoolMember(pool, path, true)
	return nil
}

// poolMembers cleans and sorts paths, and checks the actor's right over each.
func (tx *Tx) poolMembers(paths []string) (members []string, _ error) {
	for _, path := range paths {
		path, err := tx.draft.Engine.CleanPath(path)
		if err != nil {
			return nil, fault.Invalid("paths", err)
		}
		if err := tx.require(authority.ChangeEntries, authority.About{"path": path}); err != nil {
			return nil, err
		}
		members = append(members, path)
	}
	return sortedSet(members), nil
}

// DeletePool deletes a pool that has neither members nor pools in it, and its entries.
func (tx *Tx) DeletePool(pool string) error {
	return tx.step(func(s *change.Step) error {
		if _, err := tx.existingPool(pool); err != nil {
			return err
		}
		if members := s.File().PoolMembers(pool); len(members) > 0 {
			return fault.Invalidf("poolid", "the pool %s still has members, such as %s; remove them first", pool, members[0])
		}
		if nested := s.File().NestedPool(pool); nested != "" {
			return fault.Invalidf("poolid", "the pool %s still holds the pool %s; delete that first", pool, nested)
		}
		s.DropPool(pool)
		s.Did("delete pool", pool)
		return nil
	})
}
