package access_test

import (
	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

// The changes that tests make most, each as a function for Update.

func each(changes ...change) change {
	return func(tx *access.Tx) error {
		for _, c := range changes {
			if err := c(tx); err != nil {
				return err
			}
		}
		return nil
	}
}

func entry(path, member, role string) access.Grant {
	return access.Grant{Path: path, Members: []string{member}, Roles: []string{role}}
}

func grant(path, member, role string) change {
	return func(tx *access.Tx) error { return tx.Grant(entry(path, member, role)) }
}

func grantHere(path, member, role string) change {
	g := entry(path, member, role)
	g.NoPropagate = true
	return func(tx *access.Tx) error { return tx.Grant(g) }
}

func revoke(path, member, role string) change {
	return func(tx *access.Tx) error { return tx.Revoke(entry(path, member, role)) }
}

func on(method func(*access.Tx, string) error, id string) change {
	return func(tx *access.Tx) error { return method(tx, id) }
}

func with[Fields any](method func(*access.Tx, string, Fields) error, id string, fields Fields) change {
	return func(tx *access.Tx) error { return method(tx, id, fields) }
}

func addUser(user string, groups ...string) change {
	return with((*access.Tx).AddUser, user, access.UserChange{AddGroups: groups})
}

func changeUser(user string, fields access.UserChange) change {
	return with((*access.Tx).ChangeUser, user, fields)
}

func enable(user string, enabled bool) change {
	return changeUser(user, access.UserChange{Enabled: &enabled})
}

func comment(user, text string) change { return changeUser(user, access.UserChange{Comment: &text}) }

func setGroups(user string, groups ...string) change {
	return changeUser(user, access.UserChange{Groups: &groups})
}

func setKeys(user, keys string) change   { return changeUser(user, access.UserChange{Keys: &keys}) }
func setPassword(user, to string) change { return with((*access.Tx).SetPassword, user, to) }
func deleteUser(user string) change      { return on((*access.Tx).DeleteUser, user) }
func logOut(user string) change          { return on((*access.Tx).LogOut, user) }
func addGroup(group string) change       { return with((*access.Tx).AddGroup, group, access.GroupChange{}) }
func deleteToken(token string) change    { return on((*access.Tx).DeleteToken, token) }

func addRole(role string, privileges ...privilege.Name) change {
	return with((*access.Tx).AddRole, role, access.RoleChange{AddPrivileges: privileges})
}

func addPool(pool string, members ...string) change {
	return with((*access.Tx).AddPool, pool, access.PoolChange{Add: members})
}

func changePool(pool string, fields access.PoolChange) change {
	return with((*access.Tx).ChangePool, pool, fields)
}

func addRealm(id, realmType string, fields access.RealmChange) change {
	return func(tx *access.Tx) error { return tx.AddRealm(id, realmType, fields) }
}

func changeRealm(id string, to settings) change {
	return with((*access.Tx).ChangeRealm, id, access.RealmChange{Settings: to})
}

// keep is for a method that returns something; into may be nil.
func keep[T any](into *T, method func(*access.Tx, string) (T, error), id string) change {
	return func(tx *access.Tx) error {
		result, err := method(tx, id)
		if into != nil {
			*into = result
		}
		return err
	}
}

func addToken(secret *string, token string, fields access.TokenChange) change {
	return keep(secret, func(tx *access.Tx, id string) (string, error) { return tx.AddToken(id, fields) }, token)
}

func changeToken(token string, fields access.TokenChange) change {
	return with((*access.Tx).ChangeToken, token, fields)
}

func regenerate(secret *string, token string) change {
	return keep(secret, (*access.Tx).RegenerateToken, token)
}

func addRecovery(keys *[]string, user string) change {
	return keep(keys, (*access.Tx).AddRecoveryKeys, user)
}

func unlock(wasLocked *bool, user string) change {
	return keep(wasLocked, (*access.Tx).UnlockFactors, user)
}

var (
	separated = access.TokenChange{}
	full      = access.TokenChange{Full: new(true)}
)
