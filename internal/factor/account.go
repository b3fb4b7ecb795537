package factor

import (
	"crypto/rand"
	"fmt"
	"time"

	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/tfa"
)

// Account is everything that bears on one user's second factors at one moment.
type Account struct {
	User     string
	Enforced realmkeys.Enforced // by the user's realm
	Now      time.Time

	// Keys is the user's keys field. Enrolment and upkeep may change it.
	Keys string
	// File is never changed; a method that changes tfa.cfg puts another here. If
	// it is nil, as after a parse error, logins are refused and nothing else may be called.
	File *File
	// State is changed in place. Required, List and NewTOTPKey do without.
	State *State

	// SecurityKeys is nil if the program has not plugged them in.
	SecurityKeys tfa.SecurityKeys
	// Datacenter is datacenter.cfg as read, or nil.
	Datacenter []byte
	// Yubico is what AskYubico returned for the answer at hand, if it was called.
	Yubico YubicoVerdict
}

// Challenge is an open request for a second factor.
type Challenge struct {
	ID    string // random, of A-Z and 2-7
	Offer tfa.Offer
}

// usable is what can let a user in now.
type usable struct {
	required    bool
	offer       tfa.Offer
	items       []item // enabled, and of a kind that the realm takes
	keysProblem error  // why their security keys are not on offer
}

// Required reports whether the user needs a second factor. An error, which is
// ErrRefused or ErrUnavailable, means that they need one and cannot give any.
func (a *Account) Required() (bool, error) {
	u, err := a.usable(random(nonceSize))
	return u.required || err != nil, err
}

// Begin opens a challenge for a user who needs a second factor. A lock does not
// stop it: the answer is what learns of that.
func (a *Account) Begin() (Challenge, error) {
	o := open{ID: rand.Text(), Expires: a.Now.Add(ChallengeLifetime).Unix(), Nonce: random(nonceSize)}
	u, err := a.demanded(o.Nonce)
	if err != nil {
		return Challenge{}, err
	}
	if u.offer.WebAuthn == nil {
		o.Nonce = nil
	}
	a.State.stored.Challenges.add(o, a.Now)
	return Challenge{ID: o.ID, Offer: u.offer}, nil
}

// demanded is usable for a caller who has been told that a factor is required.
func (a *Account) demanded(nonce []byte) (usable, error) {
	u, err := a.usable(nonce)
	if err == nil && !u.required {
		err = fmt.Errorf("%w: the user has none any more; log in again", ErrRefused)
	}
	return u, err
}

// usable is the one statement of the policy. A factor that cannot be checked is
// still demanded.
func (a *Account) usable(nonce []byte) (usable, error) {
	if a.File == nil {
		return usable{}, fmt.Errorf("%w: %s cannot be read", ErrUnavailable, storename.Factors)
	}
	if !a.File.exists && IsMarker(a.Keys) {
		return usable{}, fmt.Errorf("%w: %s says that the user has one, but %s is missing or empty", ErrUnavailable, storename.Users, storename.Factors)
	}
	e := a.entry()
	u := usable{required: a.Enforced.Type != "" || e.recovery != nil || e.hasUnknownKind()}
	for _, it := range e.items {
		u.required = u.required || it.enabled
		if it.enabled && a.admits(it) == nil {
			u.items = append(u.items, it)
			u.offer.TOTP = u.offer.TOTP || it.totp != nil
			u.offer.Yubico = u.offer.Yubico || it.publicID != ""
		}
	}
	if a.Enforced.Type != "" && !u.offer.TOTP && !u.offer.Yubico {
		return usable{}, fmt.Errorf("%w: %s, and the user has no such key enabled", ErrRefused, a.demand())
	}
	u.offer.Recovery = e.recovery.unused()
	u.offer.WebAuthn, u.keysProblem = a.loginOptions(u.items, nonce)
	switch {
	case !u.required || len(u.offer.Kinds()) > 0:
		return u, nil
	case u.keysProblem != nil:
		return usable{}, u.keysProblem
	}
	return usable{}, fmt.Errorf("%w: the user's are used up, of an unknown kind, or YubiKeys outside a yubico realm", ErrRefused)
}

// MayEnrol returns ErrInvalid, with the reason, for a kind that the user's realm
// would not take at a login. The Add methods check it themselves.
func (a *Account) MayEnrol(kind tfa.Kind) error {
	switch enforced := a.Enforced.Type; {
	case kind == tfa.Recovery,
		kind == tfa.TOTP && enforced == "oath",
		kind == tfa.Yubico && enforced == "yubico",
		enforced == "" && (kind == tfa.TOTP || kind == tfa.WebAuthn || kind == tfa.U2F):
		return nil
	case enforced != "":
		return fmt.Errorf("%w: %s", ErrInvalid, a.demand())
	case kind == tfa.Yubico:
		return fmt.Errorf("%w: YubiKey OTP needs a realm with tfa type=yubico", ErrInvalid)
	}
	return fmt.Errorf("%w: unknown kind", ErrInvalid)
}

func (a *Account) admits(it item) error {
	if a.Enforced.Type == "oath" && it.totp != nil && (it.totp.Digits != a.Enforced.Digits || it.totp.Step != a.Enforced.Step) {
		return fmt.Errorf("%w: %s", ErrInvalid, a.demand())
	}
	return a.MayEnrol(it.kind)
}

func (a *Account) demand() string {
	if a.Enforced.Type == "oath" {
		return fmt.Sprintf("the realm enforces TOTP with %d digits and a step of %d seconds", a.Enforced.Digits, a.Enforced.Step)
	}
	return "the realm enforces YubiKey OTP"
}
