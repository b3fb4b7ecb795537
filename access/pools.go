package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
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

// AddPool creates a pool, and those that it is nested in.
func (tx *Tx) AddPool(pool string, fields PoolChange) error {
	if err := cmp.Or(invalid("poolid", names.Pool(pool)), tx.require(ruleChangePool, about{"poolid": pool})); err != nil {
		return err
	}
	if _, exists := tx.users.Pools[pool]; exists {
		return errExists("pool", pool)
	}
	if _, err := aclpath.Clean("/pool/" + pool); err != nil {
		return invalid("poolid", err)
	}
	changed := map[string]config.Pool{pool: {}}
	for end := range pool {
		if _, exists := tx.users.Pools[pool[:end]]; pool[end] == '/' && !exists {
			if err := tx.require(ruleChangePool, about{"poolid": pool[:end]}); err != nil {
				return err
			}
			changed[pool[:end]] = config.Pool{}
		}
	}
	return tx.changePools("add pool", pool, fields, changed)
}

func (tx *Tx) existingPool(pool string) (config.Pool, error) {
	if err := cmp.Or(invalid("poolid", names.Pool(pool)), tx.require(ruleChangePool, about{"poolid": pool})); err != nil {
		return config.Pool{}, err
	}
	return findOrSuggest("pool", pool, tx.users.Pools, tx.isRoot())
}

// ChangePool changes a pool's comment and members. Adding or removing a member
// also needs the right to change that member's entries.
func (tx *Tx) ChangePool(pool string, fields PoolChange) error {
	record, err := tx.existingPool(pool)
	if err != nil {
		return err
	}
	return tx.changePools("change pool", pool, fields, map[string]config.Pool{pool: record})
}

// changePools works on changed, and stores it only if all of fields is in order.
func (tx *Tx) changePools(action, pool string, fields PoolChange, changed map[string]config.Pool) error {
	added, addErr := tx.poolMembers(fields.Add)
	removed, removeErr := tx.poolMembers(fields.Remove)
	if err := cmp.Or(checkText("comment", fields.Comment), addErr, removeErr); err != nil {
		return err
	}
	for path := range added {
		// Whoever manages two pools could lend their roles on one to the other.
		if aclpath.Within(path, "/pool") {
			return invalidf("paths", `%s cannot be a member; pools nest by their names, as in "dev/web"`, path)
		}
	}
	addedVM := func(path string) bool { return added[path] && isVM(path) }
	for id, other := range tx.users.Pools {
		at := slices.IndexFunc(other.Members, addedVM)
		if at < 0 || id == pool {
			continue
		}
		if !fields.Move {
			return invalidf("vms", "%s is already in another pool; allow the move, or remove it there first", other.Members[at])
		}
		if err := tx.require(ruleChangePool, about{"poolid": id}); err != nil {
			return err
		}
		other.Members = without(other.Members, addedVM)
		changed[id] = other
	}
	record := changed[pool]
	set(&record.Comment, fields.Comment)
	record.Members = setOf(without(slices.Concat(record.Members, added.sorted()), removed.has)...).sorted()
	changed[pool] = record
	if err := tx.requireSameDenials(changed, slices.Concat(added.sorted(), removed.sorted())); err != nil {
		return err
	}
	for id, record := range changed {
		tx.users.Pools[id] = record
	}
	tx.done(action, pool, "add", strings.Join(added.sorted(), ","), "remove", strings.Join(removed.sorted(), ","))
	return nil
}

func isVM(path string) bool {
	vm, ok := strings.CutPrefix(path, "/vms/")
	return ok && names.VM(vm) == nil
}

// poolMembers cleans paths, and checks the actor's right over each.
func (tx *Tx) poolMembers(paths []string) (nameSet, error) {
	members := nameSet{}
	for _, path := range paths {
		path, err := tx.start.policy.CleanPath(path)
		if err != nil {
			return nil, invalid("paths", err)
		}
		if err := tx.require(ruleChangeEntries, about{"path": path}); err != nil {
			return nil, err
		}
		members[path] = true
	}
	return members, nil
}

// DeletePool deletes a pool that has neither members nor pools in it, and its entries.
func (tx *Tx) DeletePool(pool string) error {
	record, err := tx.existingPool(pool)
	if err != nil {
		return err
	}
	if len(record.Members) > 0 {
		return invalidf("poolid", "the pool %s still has members, such as %s; remove them first", pool, record.Members[0])
	}
	for id := range tx.users.Pools {
		if strings.HasPrefix(id, pool+"/") {
			return invalidf("poolid", "the pool %s still holds the pool %s; delete that first", pool, id)
		}
	}
	delete(tx.users.Pools, pool)
	tx.forgetPath("/pool/" + pool)
	tx.done("delete pool", pool)
	return nil
}
