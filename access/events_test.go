package access_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
)

func TestEventsTellWhatChangedAndNoSecret(t *testing.T) {
	s := open(t, plus(people("joe", ""), "domains.cfg", ssoRealm))
	ctx, stop := context.WithCancel(t.Context())
	events := s.Events(ctx)
	var secret string
	_ = s.refuses(s.Admin(), access.ErrExists, each(addGroup("ops"), addGroup("ops")))
	s.doAs(s.AdminFor("boss@pve"), each(changeUser("joe@pve", access.UserChange{Email: new("joe@example.org"), Keys: new(totpSecret)}),
		grantHere("/vms", "joe@pve", "PVEAuditor"), addToken(&secret, "joe@pve!ci", separated), changeRealm("sso", settings{"client-key": "hush", "comment": "SSO"})))
	s.login("joe@pve")
	require.Error(t, errOf(s.Login(ctx, access.Credentials{User: "joe@pve", Password: "wrong", ClientAddr: "192.0.2.1:80"})))
	stop()
	var all []access.Event
	for e := range events {
		all = append(all, e)
	}
	require.Len(t, all, 6)
	assert.Equal(t, access.Event{Kind: access.EventChange, Time: epoch, Actor: "boss@pve", Action: "change user", Target: "joe@pve",
		Values: []access.ValueChange{{Record: "user", ID: "joe@pve", Field: "email", New: "joe@example.org"}}}, all[0])
	assert.Equal(t, []access.ValueChange{{Record: "entry", ID: "/vms", Field: "joe@pve", New: "PVEAuditor;propagate=0"}}, all[1].Values)
	assert.Equal(t, []access.ValueChange{{Record: "realm", ID: "sso", Field: "comment", New: "SSO"}}, all[3].Values)
	assert.Equal(t, access.EventLogin, all[4].Kind)
	assert.Equal(t, access.Event{Kind: access.EventLoginRefused, Time: epoch, Actor: "joe@pve", Action: "login", Target: "joe@pve", ClientAddr: "192.0.2.1"}, all[5])
	assert.NotRegexp(t, secret+"|hush|"+totpSecret, fmt.Sprint(all)+s.log.String())
	assert.Contains(t, s.log.String(), "email=joe@example.org")
}

func TestASlowListenerHoldsNobodyUp(t *testing.T) {
	s := open(t, nil, quiet)
	events := s.Events(t.Context())
	s.do(func(tx *access.Tx) (err error) {
		for _, name := range numbered(1030) {
			err = errors.Join(err, addGroup(name)(tx))
		}
		return err
	})
	for range 1024 {
		require.Zero(t, (<-events).Missed)
	}
	s.do(addGroup("last"))
	assert.Equal(t, 6, (<-events).Missed)
	require.NoError(t, s.Close())
	_, open := <-events
	assert.False(t, open)
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestLosingTheTicketKeysIsAChange(t *testing.T) {
	s := open(t, people("joe", ""))
	s.login("joe@pve")
	changed := s.Changed()
	s.edit("priv/ticket-keys.cfg", nil)
	require.True(t, isClosed(changed))
}

func TestAnotherNodeWaitsForARevisionAndLearnsOfTheChange(t *testing.T) {
	data := asBytes(people("joe", ""))
	for _, store := range []config.Store{newSQLite(t, data), &faultyStore{Store: config.Memory(data)}} {
		writer, other := openOn(t, store), openOn(t, store)
		for _, c := range []change{grant("/vms", "joe@pve", "PVEAuditor"), logOut("joe@pve")} {
			changed := other.Changed()
			require.False(t, isClosed(changed))
			writer.do(c)
			require.NoError(t, other.WaitFor(t.Context(), writer.Revision()))
			require.True(t, other.joeAudits())
			require.True(t, isClosed(changed))
		}
		if revision := writer.Revision(); revision.Number > 0 {
			ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
			revision.Number++
			require.ErrorIs(t, other.WaitFor(ctx, revision), context.DeadlineExceeded)
			cancel()
		}
	}
}
