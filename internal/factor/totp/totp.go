// Package totp holds time-based one-time passwords (RFC 6238): the forms in
// which their keys are written, and their codes.
package totp

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base32"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/hotp"
)

// What a key has unless it says otherwise.
const (
	DefaultDigits = 6
	DefaultStep   = 30
)

// maxStep keeps arithmetic on times far from overflow.
const maxStep = 1<<31 - 1

// ErrAlgorithm is a well-formed key with a hash function that we do not have.
var ErrAlgorithm = errors.New("the TOTP algorithm is not SHA1, SHA256 or SHA512")

var (
	unpadded   = base32.StdEncoding.WithPadding(base32.NoPadding)
	algorithms = map[string]otp.Algorithm{
		"": otp.AlgorithmSHA1, "SHA1": otp.AlgorithmSHA1, "SHA256": otp.AlgorithmSHA256, "SHA512": otp.AlgorithmSHA512,
	}
)

// Key is a shared secret with its parameters. No error here quotes one.
type Key struct {
	Secret    []byte
	Digits    int
	Step      int // seconds
	algorithm otp.Algorithm
}

// New returns a SHA-1 key, the only kind that every app supports.
func New(secret []byte, digits, step int) (Key, error) {
	switch {
	case len(secret) == 0:
		return Key{}, errors.New("the TOTP secret is empty")
	case digits < 6 || digits > 8:
		return Key{}, errors.New("a TOTP code has 6, 7 or 8 digits")
	case step < 1 || step > maxStep:
		return Key{}, errors.New("the TOTP step must be a positive number of seconds")
	}
	return Key{Secret: secret, Digits: digits, Step: step, algorithm: otp.AlgorithmSHA1}, nil
}

// Parse reads an otpauth:// URI.
func Parse(uri string) (Key, error) {
	// The label is skipped, not parsed: apps put anything there.
	head, rawQuery, _ := strings.Cut(strings.TrimSpace(uri), "?")
	query, err := url.ParseQuery(rawQuery)
	if err != nil || !strings.HasPrefix(strings.ToLower(head)+"/", "otpauth://totp/") {
		return Key{}, errors.New("expected an otpauth://totp/ URI")
	}
	secret, ok := decodeBase32(query.Get("secret"))
	if !ok {
		return Key{}, errors.New("the TOTP secret is not Base32")
	}
	key, err := New(secret, number(query, "digits", DefaultDigits), number(query, "period", DefaultStep))
	if err != nil {
		return Key{}, err
	}
	if key.algorithm, ok = algorithms[strings.ToUpper(query.Get("algorithm"))]; !ok {
		return Key{}, ErrAlgorithm
	}
	return key, nil
}

// number returns 0, which New refuses, for what is not a number.
func number(query url.Values, name string, absent int) int {
	if !query.Has(name) {
		return absent
	}
	n, err := strconv.Atoi(query.Get(name))
	if err != nil {
		return 0
	}
	return n
}

// ParseLegacy reads a bare secret, as user.cfg and the older tfa.cfg have them.
func ParseLegacy(text string, digits, step int) (Key, error) {
	var secret []byte
	var ok bool
	if rest, found := strings.CutPrefix(text, "v2-0x"); found {
		secret, ok = decodeHex(rest)
	} else if rest, found := strings.CutPrefix(text, "v2-"); found {
		secret, ok = decodeBase32(rest)
	} else if secret, ok = decodeHex(text); !ok || len(text) != 40 {
		secret, ok = decodeBase32(text)
		ok = ok && len(secret) >= 10
	}
	if !ok {
		return Key{}, errors.New("a TOTP key is 16 or more Base32 characters, 40 hex digits, v2-<Base32> or v2-0x<hex>")
	}
	return New(secret, digits, step)
}

func decodeHex(text string) ([]byte, bool) {
	secret, err := hex.DecodeString(text)
	return secret, err == nil
}

func decodeBase32(text string) ([]byte, bool) {
	text = strings.ToUpper(strings.TrimRight(text, "="))
	secret, err := unpadded.DecodeString(text)
	// The decoder drops a tail of impossible length without a word.
	return secret, err == nil && unpadded.EncodedLen(len(secret)) == len(text)
}

// Base32 returns the secret as people type it.
func (k Key) Base32() string { return unpadded.EncodeToString(k.Secret) }

// URI returns the otpauth:// form. The issuer may be empty.
func (k Key) URI(issuer, user string) string {
	// Apps read "+" as itself.
	escape := func(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }
	label, tail := escape(user), ""
	if issuer != "" {
		label, tail = escape(issuer)+":"+label, "&issuer="+escape(issuer)
	}
	return fmt.Sprintf("otpauth://totp/%s?secret=%s&digits=%d&algorithm=%s&period=%d%s",
		label, k.Base32(), k.Digits, k.algorithm, k.Step, tail)
}

// String leaves out the secret.
func (k Key) String() string { return fmt.Sprintf("TOTP key (%d digits, %d s)", k.Digits, k.Step) }

// Fingerprint is the same for all keys with one secret. It ignores the digits,
// because a short code is the tail of a long one, and trailing zero bytes,
// because HMAC does.
func (k Key) Fingerprint() string {
	sum := sha256.Sum256(bytes.TrimRight(k.Secret, "\x00"))
	return hex.EncodeToString(sum[:16])
}

// Code returns the code that an app shows at a time.
func (k Key) Code(now time.Time) (string, error) { return k.codeAt(now.Unix() / int64(k.Step)) }

func (k Key) codeAt(count int64) (string, error) {
	return hotp.GenerateCodeCustom(k.Base32(), uint64(count), hotp.ValidateOpts{Digits: otp.Digits(k.Digits), Algorithm: k.algorithm})
}

// Match returns the numbers of the steps whose code this is, among the current
// step and its two neighbours.
func (k Key) Match(code string, now time.Time) []int64 {
	var counts []int64
	current := now.Unix() / int64(k.Step)
	for count := max(current-1, 0); count <= current+1; count++ {
		want, err := k.codeAt(count)
		if err == nil && subtle.ConstantTimeCompare([]byte(want), []byte(code)) == 1 {
			counts = append(counts, count)
		}
	}
	return counts
}
