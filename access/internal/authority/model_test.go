package authority_test

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/histories"
	"github.com/realmgate/realmgate/config"
)

var historyCount = flag.Uint64("histories", 120, "how many the model runs")

const stepsInHistory = 60

// dryStore can show what a change would write, without writing it.
type dryStore struct {
	config.Store
	dry     bool
	written config.Files
}

var errDry = errors.New("not written")

func (s *dryStore) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	return s.Store.Update(ctx, func(read config.ReadFunc) (files config.Files, err error) {
		if files, err = change(read); err == nil && s.dry {
			s.written, err = files, errDry
		}
		return files, err
	})
}

func parse(t *testing.T, data []byte) *config.Users {
	users, err := config.ParseUsers(data)
	require.NoError(t, err)
	return users
}

var errAllowed = errors.New("allowed")

// tally counts steps by their method and verdict.
type tally map[string]map[bool]int

// runHistory returns the first step on which the Manager and the oracle differ.
func runHistory(t *testing.T, seed uint64, counts tally) error {
	d, strict, additive := histories.NewDice(seed), seed%2 == 1, seed%8 >= 6
	store, catalog := &dryStore{Store: config.Memory(d.Files())}, histories.Catalog(t, additive)
	m := histories.Open(t, store, catalog, strict)
	defer m.Close()
	for step := range stepsInHistory {
		files, err := store.Read(t.Context(), "user.cfg")
		require.NoError(t, err)
		o := &oracle{t: t, catalog: catalog, strict: strict, before: parse(t, files["user.cfg"])}
		o.op, o.after = d.Op(t, o.before.Entries), o.before

		// What the program's own change gives is what the actor's would.
		store.dry = true
		err = m.Admin().Update(t.Context(), o.op.Run)
		if store.dry = false; !errors.Is(err, errDry) {
			require.NotErrorIs(t, err, access.ErrUnavailable)
			continue
		}
		if data := store.written["user.cfg"]; data != nil {
			o.after = parse(t, data)
		}

		o.actor = histories.Pick(d, "joe@own", "joe@own", "joe@own", "joe@own!t1", "joe@own!t1", histories.Pick(d, histories.Tokens...),
			histories.Pick(d, histories.Users[:3]...), histories.Pick(d, config.Root, config.Root, config.Anyone, "nobody@own"))
		admin := m.As(o.actor)
		if strings.HasSuffix(o.actor, "@own") && m.Checker().Policy().CheckActive(o.actor) == nil && !d.OneIn(4) {
			admin, err = admin.Confirm(t.Context(), histories.Password, "")
			require.NoError(t, err)
			o.confirmed = true
		}
		if step%2 == 0 && (o.op.Method == "Forget" || o.op.Method == "Move") { // they are rare, and for root alone
			o.actor, admin = config.Root, m.As(config.Root)
		}
		must, may := o.refusal()
		err = admin.Update(t.Context(), o.op.Run)
		if counts[o.op.Method] == nil {
			counts[o.op.Method] = map[bool]int{}
		}
		counts[o.op.Method][err == nil]++
		if err == nil && must != "" || err != nil && (must == "" && !may || !errors.Is(err, access.ErrDenied)) {
			return fmt.Errorf("seed %d, step %d, strict %t, additive %t: %s does %v\nthe Manager: %w\nthe oracle: %s\nbefore:\n%s\nafter:\n%s",
				seed, step, strict, additive, o.actor, o.op, cmp.Or(err, errAllowed), must, o.before.Format(), o.after.Format())
		}
	}
	return nil
}

func TestDelegatesCanDoJustWhatTheManualSays(t *testing.T) {
	counts := tally{}
	for seed := range *historyCount {
		assert.NoError(t, runHistory(t, seed, counts))
	}
	reads := []string{"Context", "User", "Group", "Pool", "Role", "Grants"}
	for method := range reflect.TypeFor[*access.Tx]().Methods() {
		if !slices.Contains(reads, method.Name) {
			assert.Positive(t, min(counts[method.Name][true], counts[method.Name][false]), "the model must see %s allowed and refused", method.Name)
		}
	}
}

func TestTheModelMissesEachRule(t *testing.T) {
	for _, name := range authority.RuleNames() {
		t.Run(name, func(t *testing.T) {
			authority.TakeOut(t, name)
			if name == "quota" { // no history is that long
				require.NoError(t, makeOwnTokens(t, 501))
				return
			}
			for seed := range uint64(3000) {
				if err := runHistory(t, firstCatch[name]+seed, tally{}); err != nil {
					require.ErrorIs(t, err, errAllowed)
					t.Log("caught by seed", firstCatch[name]+seed)
					return
				}
			}
			t.Fatal("no history shows that the rule is gone")
		})
	}
}

// firstCatch only saves time.
var firstCatch = map[string]uint64{
	"own account": 16, "membership": 60, "own denial": 248, "dropped denials": 59, "pool denials": 11, "token expiry": 16,
	"strict proof": 5, "token strength": 16, "strict pools": 17, "strict takeover": 5, "invited denial": 2251,
}

func makeOwnTokens(t *testing.T, count int) error {
	m := histories.Open(t, config.Memory(config.Files{"user.cfg": []byte("user:joe@pve:1:0:\n")}), nil, false)
	defer m.Close()
	return m.As("joe@pve").Update(t.Context(), func(tx *access.Tx) (err error) {
		for i := 0; i < count && err == nil; i++ {
			_, err = tx.AddToken(fmt.Sprint("joe@pve!t", i), access.TokenChange{})
		}
		return err
	})
}

func TestAUserMakesSoManyTokensAndNoMore(t *testing.T) {
	require.NoError(t, makeOwnTokens(t, 500))
	err := makeOwnTokens(t, 501)
	require.ErrorIs(t, err, access.ErrInvalid)
	require.ErrorContains(t, err, "the limit is 500")
}

func TestDelegatesLeaveRoomForDenials(t *testing.T) {
	authority.SetMostDelegated(t, 100)
	m := histories.Open(t, config.Memory(config.Files{"user.cfg": []byte(`user:joe@pve:1:0:
user:ann@pve:1:0:
user:boss@pve:1:0:
token:joe@pve!old:0:1:
acl:1:/:boss@pve:Administrator:
acl:1:/vms:joe@pve:PVEVMAdmin:
acl:1:/vms/1:ann@pve,joe@pve:PVEVMAdmin,PVEVMUser:
`)}), nil, false)
	defer m.Close()
	as := func(actor string, change func(*access.Tx) error) error {
		return m.As(actor).Update(t.Context(), change)
	}
	entry := func(path, role string) access.Grant {
		return access.Grant{Path: path, Members: []string{"ann@pve"}, Roles: []string{role}}
	}
	require.ErrorContains(t, as("joe@pve", func(tx *access.Tx) error { return tx.ChangeToken("joe@pve!old", access.TokenChange{Comment: new("x")}) }), "too large")
	require.ErrorContains(t, as("joe@pve", func(tx *access.Tx) error { return tx.Grant(entry("/vms/2", "PVEVMUser")) }), "too large")
	require.NoError(t, as("joe@pve", func(tx *access.Tx) error { return tx.Revoke(entry("/vms/1", "PVEVMUser")) }), "although it splits a line")
	require.NoError(t, as("joe@pve", func(tx *access.Tx) error { return tx.DeleteToken("joe@pve!old") }))
	require.NoError(t, as("boss@pve", func(tx *access.Tx) error { return tx.Grant(entry("/vms/2", "NoAccess")) }))
	require.NoError(t, as("boss@pve", func(tx *access.Tx) error { return tx.ChangeUser("ann@pve", access.UserChange{Expire: &histories.Now}) }))
}
