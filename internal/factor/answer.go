package factor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/internal/factor/yubico"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

// clockSlack is how long a spent TOTP step is remembered after it has left the
// window, for nodes whose clocks disagree or are set back.
const clockSlack = int64(time.Hour / time.Second)

// errSpent is no guess at the secret, so it does not count towards the TOTP lock:
// a few logins racing with one right code must not lock their user out.
var errSpent = fmt.Errorf("%w: the code has been used", ErrWrong)

// Answer judges an answer to the challenge with that ID, or with "" one that came
// with the password. Only nil lets the user in. Other results are ErrWrong (which
// alone is counted, and leaves the challenge open), tfa.ErrLocked, ErrChallenge,
// ErrRefused, ErrUnavailable and ErrAskYubico.
func (a *Account) Answer(challenge string, answer tfa.Answer) error {
	st := &a.State.stored
	o, isOpen := st.Challenges.find(challenge, a.Now)
	if challenge != "" && !isOpen {
		return ErrChallenge
	}
	u, err := a.demanded(random(nonceSize))
	if err != nil {
		return err
	}
	if err := a.Locks().refuse(answer.Kind); err != nil {
		return err
	}
	err = a.check(u, o, answer)
	if errors.Is(err, ErrWrong) {
		st.countFailure(answer.Kind == tfa.TOTP && u.offer.TOTP && !errors.Is(err, errSpent), a.Now)
	}
	if err != nil {
		return err
	}
	st.Challenges.close(challenge)
	st.Failures = 0
	if answer.Kind == tfa.TOTP || answer.Kind == tfa.Recovery {
		st.TOTPFailures = 0
	}
	return nil
}

func (a *Account) check(u usable, o open, answer tfa.Answer) error {
	isKey := answer.Kind == tfa.WebAuthn || answer.Kind == tfa.U2F
	switch {
	case answer.Kind == tfa.TOTP && u.offer.TOTP:
		return a.checkTOTP(u.items, typed(answer.Value))
	case answer.Kind == tfa.Recovery && len(u.offer.Recovery) > 0:
		return a.checkRecovery(typed(answer.Value))
	case answer.Kind == tfa.Yubico && u.offer.Yubico:
		return a.checkYubico(u.items, typed(answer.Value))
	case isKey && u.keysProblem != nil:
		return u.keysProblem
	case isKey && u.offer.WebAuthn != nil && len(o.Nonce) > 0:
		return a.checkSecurityKey(u.items, o.Nonce, answer.Value)
	}
	return fmt.Errorf("%w: that kind is not on offer", ErrWrong)
}

// typed forgives caps lock, and the space that apps show in the middle of a code.
func typed(value string) string {
	return strings.ToLower(strings.Join(strings.FieldsFunc(value, textfile.IsSpace), ""))
}

func (a *Account) checkTOTP(items []item, code string) error {
	st := &a.State.stored
	matches := map[*totp.Key][]int64{}
	for _, it := range items {
		if it.totp == nil {
			continue
		}
		for _, count := range it.totp.Match(code, a.Now) {
			if count <= it.lastCount || count*int64(it.totp.Step) < st.Spent[it.totp.Fingerprint()].Until {
				return errSpent
			}
			matches[it.totp] = append(matches[it.totp], count)
		}
	}
	if len(matches) == 0 {
		return ErrWrong
	}
	for key, counts := range matches {
		st.spend(*key, counts)
	}
	return nil
}

// spend marks steps as used, and all before them.
func (st *storedState) spend(key totp.Key, counts []int64) {
	step, before := int64(key.Step), st.Spent[key.Fingerprint()]
	until := (slices.Max(counts) + 1) * step
	put(&st.Spent, key.Fingerprint(), spent{max(until, before.Until), max(until+step+clockSlack, before.Expires)})
}

func (a *Account) checkRecovery(key string) error {
	e := a.File.entry(a.User)
	rest, found := e.recovery.spend(key)
	if !found {
		return ErrWrong
	}
	e.recovery, e.totpLocked = rest, false
	a.File = a.File.with(a.User, e)
	return nil
}

// YubicoVerdict is what a validation server said about one OTP.
type YubicoVerdict struct {
	otp   string
	valid bool
	err   error
}

// AskYubico sends an answer for which Answer returned ErrAskYubico to the realm's
// validation server. It takes up to ten seconds. A nil client is the default.
func AskYubico(ctx context.Context, client *http.Client, realm realmkeys.Enforced, answer tfa.Answer) YubicoVerdict {
	v := YubicoVerdict{otp: typed(answer.Value)}
	v.valid, v.err = yubico.Verify(ctx, client, realm, v.otp)
	return v
}

func (a *Account) checkYubico(items []item, otp string) error {
	id, _ := yubico.PublicID(otp)
	switch {
	case id == "" || !slices.ContainsFunc(items, func(it item) bool { return it.publicID == id }):
		return ErrWrong
	case a.Yubico.otp != otp:
		return ErrAskYubico
	case a.Yubico.err != nil:
		return fmt.Errorf("%w: %w", ErrUnavailable, a.Yubico.err)
	case !a.Yubico.valid:
		return ErrWrong
	}
	return nil
}
