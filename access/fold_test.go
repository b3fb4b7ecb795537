package access_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/tfa"
)

func caseless(users string) files {
	return plus(people(users, ""), "domains.cfg", corpRealm+"\tcase-sensitive 0\n")
}

func TestAddingAndLoggingInFoldAlike(t *testing.T) {
	for _, c := range []struct {
		first, second string
		same          bool
	}{{"admin", "ADMIN", true}, {"admin", "admİn", false}, {"admin", "admın", false}, {"sam", "ſam", true}, {"νίκος", "ΝΊΚΟΣ", true}, {"kim", "\u212Aim", true}} {
		first, second := c.first+"@corp", c.second+"@corp"
		s := open(t, caseless(first), new(script).plugIn)
		if c.same {
			_ = s.refuses(s.Admin(), access.ErrExists, addUser(second))
			assert.Equal(t, first, s.login(second).User)
		} else {
			assert.Same(t, access.ErrUnauthenticated, s.loginErr(second, tfa.Answer{}))
			s.do(addUser(second))
			assert.Equal(t, second, s.login(second).User)
		}
		assert.Equal(t, first, s.login(first).User)
	}
}

func TestTheThrottleFoldsAsTheRealmDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := open(t, caseless("joe Joe"), new(script).plugIn)
		fail := func(users ...string) time.Duration {
			start := time.Now()
			for _, user := range users {
				_, err := s.try(user, "wrong", tfa.Answer{})
				require.Error(t, err)
			}
			return time.Since(start)
		}
		assert.Positive(t, fail("sam@corp", "SAM@corp", "Sam@corp", "ſam@corp"))
		fail("joe@pve", "joe@pve", "joe@pve")
		s.login("Joe@pve")
		assert.Positive(t, fail("joe@pve"), "another user's login forgives nothing")
	})
}
