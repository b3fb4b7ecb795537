package histories

import (
	"fmt"
	"testing"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/privilege"
)

// Op is one call of a method of Tx.
type Op struct {
	Method string
	// Target is the id or the path that it is about.
	Target string
	Grant  access.Grant
	User   access.UserChange
	Pool   access.PoolChange
	// Others are the users of ChangeMembers.
	Others []string
	Run    func(*access.Tx) error
}

func (op Op) String() string {
	return fmt.Sprintf("%s %s %v %v %t %d %v %v %v", op.Method, op.Target, op.Grant.Members, op.Grant.Roles, !op.Grant.NoPropagate,
		max(op.Grant.Expire.Unix(), 0), op.Pool.Add, op.Pool.Remove, op.Others)
}

func errOf[T any](_ T, err error) error { return err }

// Op draws a change. The entries are those that there are to revoke.
func (d Dice) Op(t testing.TB, entries []config.Entry) (op Op) {
	op.Method, op.Run = Pick(d, d.entryOp, d.entryOp, d.entryOp, d.poolOp, d.poolOp, d.userOp, d.userOp, d.tokenOp, d.groupOp, d.roleOp,
		func(op *Op, _ []config.Entry) (string, runner) { return d.secretOp(t, op) }, d.rareOp)(&op, entries)
	return op
}

type runner = func(tx *access.Tx) error

type choice struct {
	method string
	run    runner
}

func (d Dice) choose(from ...choice) (string, runner) {
	c := Pick(d, from...)
	return c.method, c.run
}

func (d Dice) entryOp(op *Op, entries []config.Entry) (string, runner) {
	op.Grant = d.grant()
	if d.OneIn(6) {
		op.Grant.Members = append(op.Grant.Members, d.member())
	}
	existing := len(entries) > 0 && d.OneIn(2)
	if existing {
		e := Pick(d, entries...)
		op.Grant.Path, op.Grant.Members, op.Grant.Roles = e.Path, []string{Pick(d, e.Members...)}, []string{Pick(d, e.Roles...)}
		op.Grant.NoPropagate = op.Grant.NoPropagate && e.Path != "/" && e.Path[1] != 'a'
	}
	if op.Target = op.Grant.Path; existing && !d.OneIn(4) {
		return "Revoke", func(tx *access.Tx) error { return tx.Revoke(op.Grant) }
	}
	return "Grant", func(tx *access.Tx) error { return tx.Grant(op.Grant) }
}

func (d Dice) poolOp(op *Op, _ []config.Entry) (string, runner) {
	op.Target = Pick(d, Pools...)
	if op.Pool.Move = d.OneIn(2); d.OneIn(2) {
		op.Pool.Add = []string{Pick(d, VMs...)}
	} else {
		op.Pool.Remove = []string{Pick(d, VMs...)}
	}
	change := choice{"ChangePool", func(tx *access.Tx) error { return tx.ChangePool(op.Target, op.Pool) }}
	return d.choose(change, change,
		choice{"AddPool", func(tx *access.Tx) error { return tx.AddPool(op.Target, op.Pool) }},
		choice{"DeletePool", func(tx *access.Tx) error { return tx.DeletePool(op.Target) }})
}

func (d Dice) userOp(op *Op, _ []config.Entry) (string, runner) {
	op.Target = Pick(d, "joe@own", Pick(d, Users...), Pick(d, Users[1:]...))
	switch d.IntN(6) {
	case 0:
		op.User.Enabled = new(op.Target == "joe@own" || d.OneIn(2))
	case 1, 2:
		op.User.Expire = new(d.end())
	case 3:
		op.User.AddGroups = []string{Pick(d, Groups...)}
	case 4:
		op.User.Groups = &[]string{Pick(d, Groups[:3]...)}
	default:
		op.User.Comment = new(Pick(d, "", "a: b", "ü"))
	}
	change := choice{"ChangeUser", func(tx *access.Tx) error { return tx.ChangeUser(op.Target, op.User) }}
	add := choice{"AddUser", func(tx *access.Tx) error { return tx.AddUser(op.Target, op.User) }}
	if op.Target != "joe@own" && d.OneIn(6) {
		return "DeleteUser", func(tx *access.Tx) error { return tx.DeleteUser(op.Target) }
	}
	method, run := d.choose(change, change, change, add)
	if method == "AddUser" && d.OneIn(2) {
		op.Target = "new@own"
	}
	return method, run
}

func (d Dice) tokenOp(op *Op, _ []config.Entry) (string, runner) {
	op.Target = Pick(d, Pick(d, Tokens...), Pick(d, Users...)+"!t2")
	fields := access.TokenChange{Full: Pick(d, nil, new(true), new(false)), Expire: Pick(d, nil, &Instants[1], &Instants[1], new(d.end()))}
	add := choice{"AddToken", func(tx *access.Tx) error { return errOf(tx.AddToken(op.Target, fields)) }}
	return d.choose(add, add,
		choice{"ChangeToken", func(tx *access.Tx) error { return tx.ChangeToken(op.Target, fields) }},
		choice{"RegenerateToken", func(tx *access.Tx) error { return errOf(tx.RegenerateToken(op.Target)) }},
		choice{"DeleteToken", func(tx *access.Tx) error { return tx.DeleteToken(op.Target) }})
}

func (d Dice) groupOp(op *Op, _ []config.Entry) (string, runner) {
	op.Target, op.Others = Pick(d, Groups...), []string{Pick(d, "joe@own", Pick(d, Users...))}
	joins, fields := d.IntN(2), access.GroupChange{Comment: new(Pick(d, "", "x"))}
	members := choice{"ChangeMembers", func(tx *access.Tx) error { return tx.ChangeMembers(op.Target, op.Others[:joins], op.Others[joins:]) }}
	return d.choose(members, members, members,
		choice{"AddGroup", func(tx *access.Tx) error { return tx.AddGroup(op.Target, fields) }},
		choice{"ChangeGroup", func(tx *access.Tx) error { return tx.ChangeGroup(op.Target, fields) }},
		choice{"DeleteGroup", func(tx *access.Tx) error { return tx.DeleteGroup(op.Target) }})
}

func (d Dice) roleOp(op *Op, _ []config.Entry) (string, runner) {
	op.Target = Pick(d, customRoles...)
	fields := access.RoleChange{Privileges: &[]privilege.Name{Pick(d, Privileges[:3]...)}}
	change := choice{"ChangeRole", func(tx *access.Tx) error { return tx.ChangeRole(op.Target, fields) }}
	return d.choose(change, change,
		choice{"AddRole", func(tx *access.Tx) error { return tx.AddRole(op.Target, fields) }},
		choice{"DeleteRole", func(tx *access.Tx) error { return tx.DeleteRole(op.Target) }})
}

func (d Dice) secretOp(t testing.TB, op *Op) (string, runner) {
	const secret, yubiKey = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", "cccccccccccb"
	op.Target = Pick(d, Users[:3]...)
	// withFactor is for a change that needs a factor's id.
	withFactor := func(change func(tx *access.Tx, id string) error) runner {
		return func(tx *access.Tx) error {
			key, _ := totp.ParseLegacy(secret, 6, 30)
			code, _ := key.Code(Now)
			added, err := tx.AddTOTP(op.Target, "", key.URI("", op.Target), code)
			if err != nil || change == nil {
				return err
			}
			return change(tx, added.ID)
		}
	}
	begin := func(tx *access.Tx) (access.Registration, error) { return tx.BeginSecurityKey(op.Target, "") }
	method, run := d.choose(
		choice{"SetPassword", func(tx *access.Tx) error { return tx.SetPassword(op.Target, Password) }},
		choice{"Invite", func(tx *access.Tx) error { return errOf(tx.Invite(op.Target, time.Hour)) }},
		choice{"LogOut", func(tx *access.Tx) error { return tx.LogOut(op.Target) }},
		choice{"SetName", func(tx *access.Tx) error { return tx.SetName(op.Target, "First", "Last") }},
		choice{"UnlockFactors", func(tx *access.Tx) error { return errOf(tx.UnlockFactors(op.Target)) }},
		choice{"AddTOTP", withFactor(nil)},
		choice{"ChangeFactor", withFactor(func(tx *access.Tx, id string) error {
			return tx.ChangeFactor(op.Target, id, access.FactorChange{Enabled: new(false)})
		})},
		choice{"DeleteFactor", withFactor(func(tx *access.Tx, id string) error { return tx.DeleteFactor(op.Target, id) })},
		choice{"DeleteFactors", func(tx *access.Tx) error { return tx.DeleteFactors(op.Target) }},
		choice{"AddRecoveryKeys", func(tx *access.Tx) error { return errOf(tx.AddRecoveryKeys(op.Target)) }},
		choice{"AddYubico", func(tx *access.Tx) error { return errOf(tx.AddYubico(op.Target, "", yubiKey)) }},
		choice{"BeginSecurityKey", func(tx *access.Tx) error { return errOf(begin(tx)) }},
		choice{"AddSecurityKey", func(tx *access.Tx) error {
			begun, err := begin(tx)
			if err != nil {
				return err
			}
			return errOf(tx.AddSecurityKey(op.Target, begun.ID, softkey.New(t, origin).Create(begun.Options)))
		}})
	if only, bound := map[string]string{"Invite": "eve@pve", "AddYubico": "key@yubi"}[method]; bound {
		op.Target = only
	}
	return method, run
}

func (d Dice) rareOp(op *Op, _ []config.Entry) (string, runner) {
	op.Target = Pick(d, "/vms/100", "/vms/101", "/vms/102")
	fields, to := access.RealmChange{Settings: map[string]string{"comment": Pick(d, "a", "b")}}, Pick(d, "/vms/101", "/vms/102")
	job := access.SyncJobChange{Schedule: new(Pick(d, "daily", "hourly"))}
	return d.choose(
		choice{"AddSyncJob", func(tx *access.Tx) error { return tx.AddSyncJob("new", "own", job) }},
		choice{"ChangeSyncJob", func(tx *access.Tx) error { return tx.ChangeSyncJob("old", job) }},
		choice{"DeleteSyncJob", func(tx *access.Tx) error { return tx.DeleteSyncJob("old") }},
		choice{"Forget", func(tx *access.Tx) error { return tx.Forget(op.Target) }},
		choice{"Move", func(tx *access.Tx) error { return tx.Move(op.Target, to) }},
		choice{"RecordCatalog", (*access.Tx).RecordCatalog},
		choice{"AddRealm", func(tx *access.Tx) error { return tx.AddRealm("more", "own", fields) }},
		choice{"ChangeRealm", func(tx *access.Tx) error { return tx.ChangeRealm("own", fields) }},
		choice{"DeleteRealm", func(tx *access.Tx) error {
			if err := tx.AddRealm("gone", "own", fields); err != nil {
				return err
			}
			return tx.DeleteRealm("gone")
		}})
}
