package adminui

import "github.com/realmgate/realmgate/access"

func (v *visit) storedUser(_ *access.Tx, id string) (access.User, error) { return v.findUser(id) }

func (v *visit) storedGroup(_ *access.Tx, id string) (access.Group, error) { return v.findGroup(id) }

func (v *visit) storedPool(_ *access.Tx, id string) (access.Pool, error) { return v.admin.Pool(id) }

func (v *visit) storedRole(_ *access.Tx, id string) (access.Role, error) { return v.findRole(id) }
