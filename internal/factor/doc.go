// Package factor decides about second factors. It works on values alone and,
// but for [AskYubico], does no I/O, so it can run inside a Store's update.
//
// Fill in an [Account], call one method, and store what changed, whatever the
// method returned (a wrong answer must be counted):
//
//   - [State.Format] gives the user's entry under priv/login/; nil means remove it.
//   - If Account.File is another pointer than before, [File.Format] gives priv/tfa.cfg.
//   - If Account.Keys changed, it is the user's keys field in user.cfg.
//
// Build the Account afresh each time the update's function runs.
//
// # Login, once the password is right
//
//  1. [Account.Required], outside any update and with no State. An error refuses
//     the login; false completes it.
//  2. If no code came with the password: [Account.Begin] in an update. The
//     challenge's ID and Offer go in the half-way ticket.
//  3. [Account.Answer] in an update, with that ID, or "" if the code came with
//     the password. Only nil lets the user in.
//  4. If that returned [ErrAskYubico]: call [AskYubico] outside any update, put
//     its result in Account.Yubico, and do step 3 again.
//
// A login changes State alone, so a cached File will do. The exception is an
// answer of kind tfa.Recovery, which changes File: parse it inside the update.
//
// # Enrolment and upkeep
//
// The caller has checked who may do it. All but the first two run in an update
// with a File parsed inside it, and may change File, Keys and State.
//
//   - Listing: [Account.List] and [Account.Locks].
//   - TOTP: show [Account.NewTOTPKey] to the user, then [Account.AddTOTP].
//   - Security key: [Account.BeginRegistration], then [Account.AddSecurityKey].
//   - [Account.AddYubico] and [Account.AddRecovery].
//   - [Account.Update], [Account.Remove], [Account.RemoveAll] and [Account.Unlock].
//
// When a user is deleted or created, store [File.Without] and remove their
// State. Check a keys field with [CheckKeys] before it is stored. To sweep expired
// state, call [ParseState] and [State.Format] on each entry.
package factor

import "errors"

// The outcomes other than success, beside tfa.ErrLocked. Errors wrap them with
// the reason, and never hold a secret.
var (
	// ErrWrong is a wrong or spent answer.
	ErrWrong = errors.New("wrong second factor")
	// ErrChallenge is a challenge or registration that is not open for this user.
	ErrChallenge = errors.New("the challenge is unknown, used or expired")
	// ErrRefused is a user who needs a second factor and has none that counts.
	ErrRefused = errors.New("no usable second factor")
	// ErrUnavailable is a fault in a file, the settings or a server. It is no guess.
	ErrUnavailable = errors.New("second factor unavailable")
	// ErrAskYubico is an OTP that only the validation server can judge.
	ErrAskYubico = errors.New("the Yubico server has not been asked")
	// ErrInvalid is a change that is malformed, or that the realm does not allow.
	ErrInvalid = errors.New("invalid second factor")
	// ErrNotFound is an id that names none of the user's factors.
	ErrNotFound = errors.New("no such second factor")
)
