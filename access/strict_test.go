package access_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

func strict(o *access.Options) { o.Strict = true }

// request is the context that the guard gives a request with a session's ticket.
func (s *site) request(session *access.Session) context.Context {
	return context.WithValue(s.t.Context(), credential.Key{}, &credential.Credential{Verifier: s.Manager, Caller: session.User, Secret: session.Ticket})
}

func TestStrictHoldsADelegateToWhatTheyHold(t *testing.T) {
	s := open(t, hosting(), strict)
	joe := s.confirmed("joe@pve")
	risky := []change{
		setPassword("ann@pve", password), addToken(nil, "ann@pve!t2", separated), on((*access.Tx).DeleteFactors, "ann@pve"),
		enable("ann@pve", false), deleteUser("ann@pve"),
	}
	for _, c := range risky {
		_ = s.refuses(joe, access.ErrDenied, c)
	}
	s.do(enable("ann@pve", false))
	_ = s.refuses(joe, access.ErrDenied, changeUser("ann@pve", access.UserChange{Expire: new(epoch.Add(time.Hour))}))
	s.doAs(joe, each(comment("ann@pve", "harmless"), addUser("new@pve", "customers")))
	s.do(grant("/vms/100", "joe@pve", "PVEVMAdmin"))
	s.doAs(joe, each(risky...))
}

func TestStrictAsksForAPasswordBeforeAToken(t *testing.T) {
	s := open(t, hosting(), strict)
	_ = s.refuses(s.As("ann@pve"), access.ErrUnconfirmed, addToken(nil, "ann@pve!t2", separated))
	_ = s.refuses(s.As("ann@pve"), access.ErrUnconfirmed, changeToken("ann@pve!t1", full))
	s.denies("boss@pve!t1", addToken(nil, "ann@pve!t2", separated))
	s.denies("boss@pve!t1", each(addUser("new@pve"), setPassword("new@pve", password)))
	s.doAs(s.confirmed("ann@pve"), addToken(nil, "ann@pve!t2", separated))
	s.doAs(s.As("ann@pve"), deleteToken("ann@pve!t2"))
}

func TestStrictEndsOtherTicketsWithTheFirstFactor(t *testing.T) {
	s := open(t, people("joe", ""), strict)
	own, other, joe := s.login("joe@pve"), s.login("joe@pve"), s.confirmed("joe@pve")
	require.NoError(t, joe.Update(s.request(own), addRecovery(nil, "joe@pve")))
	require.ErrorIs(t, s.verify(other.Ticket), access.ErrUnauthenticated)
	require.ErrorIs(t, s.VerifyCSRFToken("joe@pve", other.CSRFToken), access.ErrUnauthenticated)
	require.NoError(t, s.VerifyCSRFToken("joe@pve", own.CSRFToken))
	renewed, err := s.Renew(t.Context(), own.Ticket)
	require.NoError(t, err)
	s.doAs(joe, addRecovery(nil, "joe@pve"))
	require.NoError(t, s.verify(renewed.Ticket), "only the first one ends any")
	s.do(logOut("joe@pve"))
	require.ErrorIs(t, s.verify(own.Ticket), access.ErrUnauthenticated)
}

func (s *site) arrive(realmID string) (*access.Session, error) {
	const back = "http://127.0.0.1/back"
	_, state, err := s.BeginRedirect(s.t.Context(), realmID, back)
	require.NoError(s.t, err)
	return s.FinishRedirect(s.t.Context(), access.Callback{State: state, Code: "code", RedirectURL: back})
}

func TestAFreshLoginByRedirectStandsForAPassword(t *testing.T) {
	provider := &script{identity: realm.Identity{Name: "jo"}}
	s := open(t, plus(people("joe jo@sso", ""), "domains.cfg", ssoRealm), provider.plugIn)
	session, err := s.arrive("sso")
	require.NoError(t, err)
	var keys []string
	_ = s.refuses(s.As("jo@sso"), access.ErrUnconfirmed, addRecovery(nil, "jo@sso"))
	require.NoError(t, s.As("jo@sso").Update(s.request(session), addRecovery(&keys, "jo@sso")))
	jo, err := s.As("jo@sso").Confirm(t.Context(), session.Ticket, "")
	require.NoError(t, err)
	s.doAs(jo, addRecovery(&keys, "jo@sso"))

	s.pass(5 * time.Minute)
	session, err = s.Renew(t.Context(), session.Ticket)
	require.NoError(t, err)
	require.ErrorIs(t, s.As("jo@sso").Update(s.request(session), addRecovery(nil, "jo@sso")), access.ErrUnconfirmed, "a renewal is no login")
	_, err = s.As("jo@sso").Confirm(s.request(session), "", "")
	require.ErrorIs(t, err, access.ErrUnauthenticated)

	var challenge *access.Challenge
	require.ErrorAs(t, errOf(s.arrive("sso")), &challenge)
	session, err = s.Answer(t.Context(), access.Reply{User: "jo@sso", Ticket: challenge.Ticket, Answer: tfa.Answer{Kind: tfa.Recovery, Value: keys[0]}})
	require.NoError(t, err)
	require.NoError(t, errOf(s.As("jo@sso").Confirm(s.request(session), "", "")))

	joe := s.login("joe@pve")
	require.ErrorIs(t, s.As("joe@pve").Update(s.request(joe), addRecovery(nil, "joe@pve")), access.ErrUnconfirmed, "he has a password")
	require.ErrorIs(t, errOf(s.As("joe@pve").Confirm(t.Context(), session.Ticket, "")), access.ErrUnauthenticated)
}
