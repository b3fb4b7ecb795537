package access_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

func TestEachChangeIsLoggedWithItsActor(t *testing.T) {
	s := open(t, hosting())
	for _, c := range append([]change{addGroup("new"), addRole("New"), addPool("new"), changeRealm("corp", settings{"port": "1"}),
		grant("/", "ann@pve", "New"), revoke("/", "ann@pve", "New"), addUser("new@pve")}, changesOf("ann@pve")...) {
		before, logged := s.all(), len(s.log.String())
		s.doAs(s.confirmed("boss@pve"), c)
		if lines := s.log.String()[logged:]; assert.ObjectsAreEqual(before, s.all()) {
			assert.Empty(t, lines)
		} else {
			assert.Regexp(t, `^time=\S+ level=INFO msg=change actor=boss@pve action=.+ target=.+\n$`, lines)
		}
	}
	s.do(addGroup("other"))
	s.denies("", addGroup("third"))
	assert.Contains(t, s.log.String(), `msg=change actor=(program) action="add group" target=other`)
	assert.Contains(t, s.log.String(), `msg="change denied" actor=""`)
}

func TestNoSecretIsLoggedListedOrQuoted(t *testing.T) {
	const hidden = "c2VjcmV0"
	s := open(t, plus(withTOTP("two"), "domains.cfg", corpRealm+"\tpasword "+hidden+"\n\n"+ssoRealm))
	var token string
	var recovery []string
	realmSecrets := access.RealmChange{BindPassword: new(hidden), Settings: settings{"tfa": "type=yubico,id=1,key=" + hidden}}
	s.do(each(addToken(&token, "joe@pve!ci", full), addRecovery(&recovery, "two@pve"), setKeys("joe@pve", totpSecret),
		changeRealm("sso", settings{"client-key": hidden}), with((*access.Tx).ChangeRealm, "corp", realmSecrets)))
	session, c, code := s.login("joe@pve"), s.challenge("two@pve"), s.rightCode()
	require.NoError(t, s.answer(c, code))

	var shown []any
	for _, bad := range []change{
		setKeys("joe@pve", totpSecret+" "+hidden), setPassword("joe@pve", hidden+"\x00"), changeRealm("corp", settings{"tfa": "key=" + hidden}),
		changeRealm("sso", settings{"client-key": hidden + "\n"}), with((*access.Tx).ChangeRealm, "corp", access.RealmChange{BindPassword: new(hidden + "\n")}),
		func(tx *access.Tx) error {
			return errOf(tx.AddTOTP("joe@pve", "", "otpauth://totp/?secret="+totpSecret+"&digits=%", code.Value))
		},
	} {
		shown = append(shown, s.refuses(s.Admin(), access.ErrInvalid, bad).Error())
	}
	for _, err := range []error{
		s.answer(c, code), s.verify(c.Ticket), s.verify(session.Ticket + "x"), errOf(s.try("joe@pve", hidden, tfa.Answer{Kind: tfa.Recovery, Value: recovery[0]})),
		s.verifyToken("joe@pve!ci", hidden), s.verifyToken(token, "joe@pve!ci"), s.finish(access.Callback{State: hidden, Code: hidden}),
	} {
		shown = append(shown, err.Error())
	}
	for _, id := range []string{"corp", "sso"} {
		listed, err := s.Admin().Realm(id)
		require.NoError(t, err)
		shown = append(shown, listed)
	}
	shown = append(shown, s.Health(), s.user("joe@pve"), s.factors("two@pve"), session, *session, c, *c, realmSecrets,
		access.UserChange{Keys: new(hidden)}, access.Credentials{Password: hidden, Answer: code}, access.Callback{State: hidden, Code: hidden},
		access.Reply{Ticket: hidden, Answer: code}, realm.Credentials{Password: hidden}, realm.Flow{State: hidden, Nonce: hidden, Verifier: hidden})

	var text strings.Builder
	for _, value := range shown {
		fmt.Fprintf(&text, "%v %+[1]v %#[1]v\n", value)
		slog.New(slog.NewJSONHandler(&text, nil)).Info("", "value", value)
	}
	for _, secret := range []string{hidden, password, cheapHash, totpSecret, token, recovery[0], session.Ticket, session.CSRFToken, c.Ticket} {
		assert.NotContains(t, text.String()+s.log.String(), secret)
	}
}
