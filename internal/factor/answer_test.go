package factor

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/tfa"
)

const step = 30 * time.Second

func TestOneStepOfDrift(t *testing.T) {
	for drift, want := range map[time.Duration]error{-2 * step: ErrWrong, -step: nil, 0: nil, step: nil, 2 * step: ErrWrong} {
		a := account(t, fileOf(withTOTP))
		assert.ErrorIs(t, answer(t, a, codeFor(t, uri, a.Now.Add(drift))), want, drift)
	}
}

func TestACodeWorksOnce(t *testing.T) {
	a := account(t, fileOf(`"totp":[{"id":"a","entry":"`+uri+`"},{"id":"b","entry":"`+uri+`&digits=8"}]`))
	code := codeFor(t, uri, a.Now)
	require.NoError(t, answer(t, a, code))
	assert.ErrorIs(t, answer(t, a, codeFor(t, uri+"&digits=8", a.Now)), ErrWrong, "the same secret with more digits")
	assert.ErrorIs(t, answer(t, a, codeFor(t, uri, a.Now.Add(-step))), ErrWrong, "an earlier code")
	a.RemoveAll()
	a.Keys, a.Enforced, a.Now = "3132333435363738393031323334353637383930", oath, a.Now.Add(step)
	for range 2 * maxTOTPFailures {
		assert.ErrorIs(t, answer(t, a, code), ErrWrong, "the same secret in user.cfg")
	}
	assert.NoError(t, answer(t, a, codeFor(t, uri, a.Now)), "replays are not guesses")
}

func TestLastCountInTheFileIsHonoured(t *testing.T) {
	a := account(t, fileOf(`"totp":[{"id":"a","entry":"`+uri+`"},{"id":"b","entry":{"totp":"`+uri+`","last-count":60000000}}]`))
	assert.ErrorIs(t, answer(t, a, codeFor(t, uri, a.Now)), ErrWrong)
	assert.NoError(t, answer(t, a, codeFor(t, uri, a.Now.Add(step))))
}

func TestChallenges(t *testing.T) {
	a := account(t, fileOf(withTOTP))
	begin := func() string {
		challenge, err := a.Begin()
		require.NoError(t, err)
		reload(t, a)
		return challenge.ID
	}
	id, other := begin(), account(t, fileOf(withTOTP))
	assert.ErrorIs(t, other.Answer(id, codeFor(t, uri, a.Now)), ErrChallenge, "another user's")
	assert.ErrorIs(t, a.Answer(id, wrongCode), ErrWrong)
	require.NoError(t, a.Answer(id, codeFor(t, uri, a.Now)))
	assert.ErrorIs(t, a.Answer(id, codeFor(t, uri, a.Now.Add(step))), ErrChallenge, "used")

	id = begin()
	a.Now = a.Now.Add(ChallengeLifetime)
	assert.ErrorIs(t, a.Answer(id, codeFor(t, uri, a.Now)), ErrChallenge, "expired")

	id, second := begin(), begin()
	for range maxOpen - 1 {
		begin()
	}
	assert.ErrorIs(t, a.Answer(id, codeFor(t, uri, a.Now)), ErrChallenge, "pushed out")
	assert.NoError(t, a.Answer(second, codeFor(t, uri, a.Now)))
	assert.Nil(t, a.State.Format(a.Now.Add(2*time.Hour)), "all of it expires")
}

func TestEightWrongCodesLockTOTP(t *testing.T) {
	for name, unlock := range map[string]func(*Account){
		"a recovery key":   func(a *Account) { require.NoError(t, answer(t, a, recoveryKey)) },
		"an administrator": func(a *Account) { require.True(t, a.Unlock()) },
	} {
		guessed, imported := account(t, fileOf(withTOTP, withRecovery)), account(t, fileOf(withTOTP, withRecovery, `"totp-locked":true`))
		for range 7 {
			require.ErrorIs(t, answer(t, guessed, wrongCode), ErrWrong)
		}
		require.NoError(t, answer(t, guessed, codeFor(t, uri, guessed.Now)), "a success starts the count again")
		for range 8 {
			require.ErrorIs(t, answer(t, guessed, wrongCode), ErrWrong)
		}
		for _, a := range []*Account{guessed, imported} {
			a.Now = a.Now.Add(1000 * time.Hour)
			reload(t, a)
			code := codeFor(t, uri, a.Now)
			require.ErrorIs(t, answer(t, a, code), tfa.ErrLocked, name)
			unlock(a)
			assert.NoError(t, answer(t, a, code), "the refused code was not spent")
			assert.False(t, a.Unlock())
		}
	}
}

func TestAHundredFailuresBlockEverythingForAnHour(t *testing.T) {
	guessed, imported := account(t, fileOf(withTOTP, withRecovery)), account(t, fileOf(withTOTP, withRecovery, `"tfa-locked-until":1800003600`))
	for range 100 {
		require.ErrorIs(t, answer(t, guessed, tfa.Answer{Kind: tfa.Recovery, Value: "0"}), ErrWrong)
	}
	for _, a := range []*Account{guessed, imported} {
		a.Now = a.Now.Add(time.Hour - time.Second)
		assert.ErrorIs(t, answer(t, a, recoveryKey), tfa.ErrLocked)
		assert.ErrorIs(t, answer(t, a, codeFor(t, uri, a.Now)), tfa.ErrLocked)
		unlocked := *a
		reload(t, &unlocked)
		assert.True(t, unlocked.Unlock())
		assert.NoError(t, answer(t, &unlocked, recoveryKey))
		a.Now = a.Now.Add(time.Second)
		assert.NoError(t, answer(t, a, recoveryKey))
	}
}

func TestYubicoSteps(t *testing.T) {
	a := account(t, fileOf(withYubico))
	a.Enforced = realmkeys.Enforced{Type: "yubico"}
	token := strings.Repeat("de", 16)
	otp := tfa.Answer{Kind: tfa.Yubico, Value: strings.ToUpper(publicID + token)}
	assert.ErrorIs(t, answer(t, a, otp), ErrAskYubico)
	a.Yubico = YubicoVerdict{otp: publicID + token, err: errors.New("down")}
	assert.ErrorIs(t, answer(t, a, otp), ErrUnavailable)
	a.Yubico = YubicoVerdict{otp: "cccccccccccc" + token, valid: true}
	assert.ErrorIs(t, answer(t, a, otp), ErrAskYubico, "a verdict on another OTP")
	assert.Nil(t, a.State.Format(a.Now), "none of these was a guess")

	assert.ErrorIs(t, answer(t, a, tfa.Answer{Kind: tfa.Yubico, Value: a.Yubico.otp}), ErrWrong, "somebody else's key")
	a.Yubico = YubicoVerdict{otp: publicID + token}
	assert.ErrorIs(t, answer(t, a, otp), ErrWrong)
	assert.Equal(t, 2, a.State.stored.Failures)
	a.Yubico.valid = true
	assert.NoError(t, answer(t, a, otp))

	a.Yubico, a.State.stored.BlockedUntil = YubicoVerdict{}, a.Now.Unix()+1
	assert.ErrorIs(t, answer(t, a, otp), tfa.ErrLocked, "before the server can spend it")
}

func TestDamagedStateIsAnError(t *testing.T) {
	for _, text := range []string{"", "{", "{}", `{"version":2}`, `{"version":1,"failures":"x"}`} {
		_, err := ParseState("priv/login/jo", []byte(text))
		assert.ErrorContains(t, err, "priv/login/jo", text)
	}
}

// BenchmarkTOTPLogin is the work of one login on a cached File.
func BenchmarkTOTPLogin(b *testing.B) {
	for _, users := range []int{100, 100_000} {
		b.Run(fmt.Sprint(users, "users"), func(b *testing.B) {
			entries := make([]string, users)
			for i := range entries {
				entries[i] = fmt.Sprintf(`"u%d@pve":{%s}`, i, withTOTP)
			}
			a := account(b, `{"users":{`+strings.Join(entries, ",")+`}}`)
			a.User = "u42@pve"
			var stored []byte
			for b.Loop() {
				a.Now = a.Now.Add(3 * step)
				code, err := a.File.entry(a.User).items[0].totp.Code(a.Now)
				require.NoError(b, err)
				a.State, err = ParseState("state", stored)
				require.NoError(b, err)
				require.NoError(b, a.Answer("", tfa.Answer{Kind: tfa.TOTP, Value: code}))
				stored = a.State.Format(a.Now)
			}
		})
	}
}
