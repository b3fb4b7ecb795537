package access_test

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

func addTOTP(added *tfa.Factor, user string, key *tfa.TOTPKey, code tfa.Answer) change {
	return keep(added, func(tx *access.Tx, user string) (tfa.Factor, error) {
		return tx.AddTOTP(user, "phone", key.URI(), code.Value)
	}, user)
}

func disableFactor(user, id string) change {
	return func(tx *access.Tx) error { return tx.ChangeFactor(user, id, access.FactorChange{Enabled: new(false)}) }
}

func TestOptingInToTOTP(t *testing.T) {
	s := open(t, people("joe", ""))
	joe := s.confirmed("joe@pve")
	key, err := joe.NewTOTPKey("joe@pve", "Example")
	require.NoError(t, err)
	assert.Contains(t, key.URI(), "otpauth://totp/Example:joe%40pve?")
	_ = s.refuses(joe, access.ErrInvalid, addTOTP(nil, "joe@pve", key, wrongCode))
	var added tfa.Factor
	s.doAs(joe, addTOTP(&added, "joe@pve", key, s.code(key.Secret(), 6)))
	assert.Contains(t, s.file("user.cfg"), "user:joe@pve:1:0:::::x:\n")
	assert.Equal(t, []tfa.Factor{{ID: added.ID, Kind: tfa.TOTP, Description: "phone", Created: epoch, Enabled: true}}, s.factors("joe@pve").List)

	require.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", s.code(key.Secret(), 6)), "enrolment has spent it")
	s.pass(30 * time.Second)
	require.NoError(t, s.answer(s.challenge("joe@pve"), s.code(key.Secret(), 6)))
	s.doAs(joe, disableFactor("joe@pve", added.ID))
	s.login("joe@pve")
	s.doAs(joe, with((*access.Tx).DeleteFactor, "joe@pve", added.ID))
	assert.False(t, s.user("joe@pve").HasKeys)
	assert.Empty(t, s.mentions(key.Secret()))
}

func TestTenRecoveryKeysWorkOnceEach(t *testing.T) {
	s := open(t, people("joe", ""))
	var old, keys []string
	s.do(each(addRecovery(&old, "joe@pve"), addRecovery(&keys, "joe@pve")))
	require.Len(t, keys, 10)
	require.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", tfa.Answer{Kind: tfa.Recovery, Value: old[0]}))
	for i, key := range keys {
		assert.Empty(t, s.mentions(key))
		assert.Len(t, s.challenge("joe@pve").Offer.Recovery, 10-i)
		require.NoError(t, s.loginErr("joe@pve", tfa.Answer{Kind: tfa.Recovery, Value: key}))
		require.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", tfa.Answer{Kind: tfa.Recovery, Value: key}))
	}
	assert.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", tfa.Answer{}), "using them up is no way to a password alone")
}

func TestARealmEnforcesTOTP(t *testing.T) {
	s := open(t, people("joe", ""))
	s.do(changeRealm("pve", settings{"tfa": "type=oath,digits=8"}))
	require.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", tfa.Answer{}))
	inHex := hex.EncodeToString([]byte("twenty bytes of key!"))
	s.do(setKeys("joe@pve", totpSecret+" "+inHex))
	require.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", s.code(totpSecret, 6)))
	require.NoError(t, s.loginErr("joe@pve", s.code(totpSecret, 8)))
	require.NoError(t, s.answer(s.challenge("joe@pve"), s.code(inHex, 8)))

	joe := s.confirmed("joe@pve")
	key, err := joe.NewTOTPKey("joe@pve", "")
	require.NoError(t, err)
	var added tfa.Factor
	s.doAs(joe, each(on((*access.Tx).DeleteFactors, "joe@pve"), addTOTP(&added, "joe@pve", key, s.code(key.Secret(), 8))))
	s.pass(30 * time.Second)
	require.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", s.code(totpSecret, 8)))
	require.NoError(t, s.loginErr("joe@pve", s.code(key.Secret(), 8)))

	s.doAs(joe, disableFactor("joe@pve", added.ID))
	s.pass(30 * time.Second)
	assert.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", tfa.Answer{}))
	assert.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", s.code(key.Secret(), 8)))
}

func TestTheMarkerProvesNothingByItsAbsence(t *testing.T) {
	s := open(t, withTOTP("two"))
	s.edit("user.cfg", []byte(people("two", "")["user.cfg"]))
	_ = s.challenge("two@pve")
}

func TestALostFactorFileLetsNobodyIn(t *testing.T) {
	for _, lost := range [][]byte{nil, {}} {
		s := open(t, withTOTP("two"))
		s.edit("priv/tfa.cfg", lost)
		require.ErrorIs(t, s.loginErr("two@pve", tfa.Answer{}), access.ErrUnavailable)
		err := s.refuses(s.confirmed("joe@pve"), access.ErrUnavailable, addRecovery(nil, "joe@pve"))
		require.ErrorContains(t, err, "two@pve")
		s.do(each(addUser("new@pve"), deleteUser("new@pve"), unlock(nil, "two@pve"), setKeys("two@pve", "")))
		require.ErrorIs(t, s.loginErr("two@pve", tfa.Answer{}), access.ErrUnavailable)

		s.do(each(on((*access.Tx).DeleteFactors, "two@pve"), addRecovery(nil, "joe@pve")))
		s.login("two@pve")
	}
}

func TestSecurityKeys(t *testing.T) {
	const origin = "https://pve.example.org:8006"
	keys, err := webauthn.New(webauthn.Options{})
	require.NoError(t, err)
	s := open(t, plus(people("joe ann", ""), "datacenter.cfg", "webauthn: rp=Lab,id=example.org,origin="+origin+"\n"),
		func(o *access.Options) { o.SecurityKeys = keys })
	joe, device := s.confirmed("joe@pve"), softkey.New(t, origin)
	var begun access.Registration
	s.doAs(joe, keep(&begun, func(tx *access.Tx, user string) (access.Registration, error) {
		return tx.BeginSecurityKey(user, "blue")
	}, "joe@pve"))
	finish := func(user string) change {
		return func(tx *access.Tx) error {
			return errOf(tx.AddSecurityKey(user, begun.ID, device.Create(begun.Options)))
		}
	}
	_ = s.refuses(s.Admin(), access.ErrInvalid, finish("ann@pve"))
	s.doAs(joe, finish("joe@pve"))
	_ = s.refuses(joe, access.ErrInvalid, finish("joe@pve"))

	touch := func(c *access.Challenge) tfa.Answer {
		return tfa.Answer{Kind: tfa.WebAuthn, Value: device.Get(c.Offer.WebAuthn)}
	}
	first, second := s.challenge("joe@pve"), s.challenge("joe@pve")
	signed := touch(first)
	require.Same(t, access.ErrUnauthenticated, s.answer(second, signed))
	require.Same(t, access.ErrUnauthenticated, s.loginErr("joe@pve", signed))
	require.NoError(t, s.answer(first, signed))
	device.Counter = 0
	require.Same(t, access.ErrUnauthenticated, s.answer(second, touch(second)), "a clone")
	require.NoError(t, s.answer(second, touch(second)))

	err = openOn(t, s.store).loginErr("joe@pve", tfa.Answer{})
	require.ErrorIs(t, err, access.ErrUnavailable)
	require.ErrorContains(t, err, "tfa/webauthn")
	for _, broken := range [][]byte{nil, []byte("webauthn: rp=Lab\n")} {
		s.edit("datacenter.cfg", broken)
		require.ErrorIs(t, s.loginErr("joe@pve", tfa.Answer{}), access.ErrUnavailable)
	}
	require.Len(t, s.Health().Warnings, 1)
	assert.Contains(t, s.Health().Warnings[0].String(), "datacenter.cfg:1: webauthn: ")
	assert.Contains(t, s.log.String(), "file=datacenter.cfg line=1")
	assert.Empty(t, openOn(t, s.store).Health().Warnings, "it is nothing to a program without security keys")
}

func TestYubico(t *testing.T) {
	const publicID, apiKey = "ccccccbbbbbb", "the API key"
	var status atomic.Pointer[string]
	var s *site
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.NoError(t, s.Admin().Update(r.Context(), comment("joe@pve", "")), "no lock is held")
		reply := fmt.Sprintf("nonce=%s&otp=%s&status=%s", r.FormValue("nonce"), r.FormValue("otp"), *status.Load())
		mac := hmac.New(sha1.New, []byte(apiKey))
		mac.Write([]byte(reply))
		fmt.Fprintf(w, "h=%s\r\n%s\r\n", base64.StdEncoding.EncodeToString(mac.Sum(nil)), strings.ReplaceAll(reply, "&", "\r\n"))
	}))
	defer server.Close()
	s = open(t, withTOTP("two"))
	otp, storedKey := publicID+strings.Repeat("de", 16), base64.StdEncoding.EncodeToString([]byte(apiKey))
	enrol := func(tx *access.Tx) error { return errOf(tx.AddYubico("two@pve", "", otp)) }
	_ = s.refuses(s.Admin(), access.ErrInvalid, enrol)
	s.do(each(changeRealm("pve", settings{"tfa": "type=yubico,id=1,key=" + storedKey + ",url=" + server.URL}), enrol))
	c := s.challenge("two@pve")
	assert.Equal(t, tfa.Offer{Yubico: true}, c.Offer)
	try := func(serverSays, otp string) error {
		status.Store(&serverSays)
		return s.answer(c, tfa.Answer{Kind: tfa.Yubico, Value: otp})
	}

	before := s.all()
	require.ErrorIs(t, try("BACKEND_ERROR", otp), access.ErrUnavailable)
	assert.Equal(t, before, s.all(), "an outage is no wrong guess")
	require.Same(t, access.ErrUnauthenticated, try("REPLAYED_OTP", otp))
	assert.NotEqual(t, before, s.all())
	require.Same(t, access.ErrUnauthenticated, try("OK", "d"+otp[1:]), "somebody else's key")
	require.Same(t, access.ErrUnauthenticated, s.answer(c, s.rightCode()), "only the enforced kind")
	require.NoError(t, try("OK", otp))

	server.Close()
	err := s.loginErr("two@pve", tfa.Answer{Kind: tfa.Yubico, Value: otp})
	require.ErrorIs(t, err, access.ErrUnavailable)
	assert.NotContains(t, s.log.String()+err.Error(), otp)
	assert.NotContains(t, s.log.String(), storedKey)
}
