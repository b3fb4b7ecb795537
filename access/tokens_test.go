package access_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

func TestTokenLife(t *testing.T) {
	const token = "jo.doe=x!y@example.org@corp-eu.net!tf-1"
	owner := strings.TrimSuffix(token, "!tf-1")
	s := open(t, people(owner, "acl:1:/:"+owner+":PVEAuditor:\n"))
	var first, second string
	expire := epoch.Add(time.Hour)
	s.do(addToken(&first, token, access.TokenChange{Comment: new("CI"), Expire: &expire}))
	id, err := s.VerifyToken("PVEAPIToken=" + token + "=" + first)
	require.NoError(t, err)
	assert.Equal(t, token, id)
	assert.Empty(t, s.mentions(first))
	assert.Equal(t, []access.Token{{ID: token, Comment: "CI", Expire: expire}}, s.user(owner).Tokens)
	stored := strings.Fields(s.file("priv/token.cfg"))[1]
	assert.Equal(t, access.ErrUnauthenticated, s.verifyToken(token, stored))

	assert.False(t, s.Checker().Allowed(token, "/", privilege.VMAudit))
	s.do(each(changeToken(token, full), regenerate(&second, token)))
	assert.True(t, s.Checker().Allowed(token, "/", privilege.VMAudit))
	assert.Equal(t, access.ErrUnauthenticated, s.verifyToken(token, first))

	s.pass(time.Hour - time.Second)
	require.NoError(t, s.verifyToken(token, second))
	s.pass(time.Second)
	assert.Equal(t, access.ErrUnauthenticated, s.verifyToken(token, second))
}

func TestClearTokenSecrets(t *testing.T) {
	s := open(t, people("joe", ""), func(o *access.Options) { o.ClearTokenSecrets = true })
	var secret string
	s.do(addToken(&secret, "joe@pve!ci", separated))
	assert.Equal(t, "joe@pve!ci "+secret+"\n", s.file("priv/token.cfg"))
	assert.NoError(t, s.verifyToken("joe@pve!ci", secret))
}

func TestWhatEndsAToken(t *testing.T) {
	for name, end := range map[string]func(*site){
		"revoked":        func(s *site) { s.do(deleteToken("joe@pve!t1")) },
		"user disabled":  func(s *site) { s.do(enable("joe@pve", false)) },
		"user expired":   func(s *site) { s.do(changeUser("joe@pve", access.UserChange{Expire: &epoch})) },
		"user cut out":   func(s *site) { s.edit("user.cfg", []byte(withoutLine(s.file("user.cfg"), "user:joe@pve:"))) },
		"token cut out":  func(s *site) { s.edit("user.cfg", []byte(withoutLine(s.file("user.cfg"), "token:"))) },
		"secret missing": func(s *site) { s.edit("priv/token.cfg", nil) },
	} {
		s := open(t, office())
		s.do(logOut("joe@pve"))
		require.NoError(t, s.verifyToken("joe@pve!t1", tokenSecret))
		end(s)
		assert.Equal(t, access.ErrUnauthenticated, s.verifyToken("joe@pve!t1", tokenSecret), name)
		assert.Equal(t, access.ErrUnauthenticated, s.verifyToken("joe@pve!t1", ""), name)
	}
}

func TestVerifyingReadsNoFile(t *testing.T) {
	s, store := openFaulty(t, office())
	session := s.login("joe@pve")
	before, header := store.calls.Load(), "PVEAPIToken=joe@pve!t1="+tokenSecret
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		if _, err := s.VerifyToken(header); err != nil {
			t.Error(err)
		}
	}))
	require.Error(t, s.verifyToken("joe@pve!t2", tokenSecret))
	require.NoError(t, s.verify(session.Ticket))
	require.NoError(t, s.VerifyCSRFToken("joe@pve", session.CSRFToken))
	assert.Equal(t, before, store.calls.Load())
}

func FuzzTokenHeader(f *testing.F) {
	const proof = "joe@pve!t1=" + tokenSecret
	for _, seed := range []string{"PVEAPIToken=" + proof, "PVEAPIToken " + proof, "PVEAPIToken", "PVEAPIToken=", "PVEAPIToken==", proof,
		"PVEAPIToken=joe@pve=" + tokenSecret, "PVEAPIToken=joe@pve!t1=", "PVEAPITokenx" + proof, "PVEAPIToken=" + proof + "="} {
		f.Add(seed)
	}
	s := open(f, office(), quiet)
	f.Fuzz(func(t *testing.T, header string) {
		token, err := s.VerifyToken(header)
		if header == "PVEAPIToken="+proof || header == "PVEAPIToken "+proof {
			require.Equal(t, "joe@pve!t1", token)
		} else {
			require.Equal(t, access.ErrUnauthenticated, err)
			require.Empty(t, token)
		}
	})
}
