package factor

import (
	"fmt"
	"time"

	"github.com/realmgate/realmgate/tfa"
)

const (
	maxTOTPFailures = 8
	maxFailures     = 100
	blockTime       = time.Hour
)

// Locks are the locks in force on a user, from State or from tfa.cfg.
type Locks struct {
	TOTP  bool
	Until time.Time // when every factor works again; zero if they are not blocked
}

// Locks returns the user's locks.
func (a *Account) Locks() Locks {
	e, st := a.File.entry(a.User), &a.State.stored
	locks := Locks{TOTP: e.totpLocked || st.TOTPFailures >= maxTOTPFailures}
	if until := max(e.blockedUntil, st.BlockedUntil); until > a.Now.Unix() {
		locks.Until = time.Unix(until, 0)
	}
	return locks
}

func (l Locks) refuse(kind tfa.Kind) error {
	if !l.Until.IsZero() {
		return fmt.Errorf("%w after too many failures, until %s", tfa.ErrLocked, l.Until.UTC().Format(time.RFC3339))
	}
	if l.TOTP && kind == tfa.TOTP {
		return fmt.Errorf("%w after too many wrong TOTP codes; use a recovery key or ask an administrator", tfa.ErrLocked)
	}
	return nil
}

func (st *storedState) countFailure(totpGuess bool, now time.Time) {
	if totpGuess {
		st.TOTPFailures++
	}
	if st.Failures++; st.Failures >= maxFailures {
		st.Failures, st.BlockedUntil = 0, now.Add(blockTime).Unix()
	}
}

// Unlock clears the user's locks and failure counts, in State and in tfa.cfg. It
// reports whether a lock was in force.
func (a *Account) Unlock() bool {
	wasLocked := a.Locks() != Locks{}
	st := &a.State.stored
	st.Failures, st.TOTPFailures, st.BlockedUntil = 0, 0, 0
	if e := a.File.entry(a.User); e.totpLocked || e.blockedUntil != 0 {
		e.totpLocked, e.blockedUntil = false, 0
		a.File = a.File.with(a.User, e)
	}
	return wasLocked
}
