// Package ticket signs and verifies what a client carries between requests.
//
// All of it has the form "<prefix>:<8 hex digits of Unix time>::<base64>". The
// Base64 part holds the id of the key, the user's generation, any further data,
// and an HMAC-SHA256 of all that, of the text, and of what the value is bound to.
package ticket

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Purpose keeps a value that was signed for one use from passing for another.
type Purpose byte

// The purposes.
const (
	Session Purpose = iota + 1
	CSRF
	Challenge
	Redirect
	Derived
	Confirmation
)

// How long a ticket is valid, and how far ahead the clock of its issuer may be.
const (
	Lifetime = 2 * time.Hour
	Skew     = 5 * time.Minute
)

const (
	maxLength  = 64 << 10
	headerSize = 16
)

// Why a value does not verify.
var (
	ErrMalformed = errors.New("malformed ticket")
	ErrExpired   = errors.New("the ticket has expired, or comes from the future")
	ErrSignature = errors.New("the ticket's signature is wrong, or its user's password has changed")
	// ErrNewerKey may be a key that another node has only just made.
	ErrNewerKey = errors.New("the ticket's key is not known here")
)

// Claims is what a signed value says.
type Claims struct {
	Prefix string
	Issued time.Time
	// Generation rises each time that all of the user's tickets are revoked.
	Generation int64
	Data       string
}

// Binding is what a value holds for without saying so.
type Binding struct {
	Purpose Purpose
	Subject string // such as the user
	Secret  string // such as their password's hash
}

// Sign uses the newest key. There must be one.
func (k *Keys) Sign(c Claims, b Binding) string {
	text := fmt.Sprintf("%s:%08X", c.Prefix, c.Issued.Unix())
	blob := binary.BigEndian.AppendUint64(nil, uint64(k.newest))
	blob = append(binary.BigEndian.AppendUint64(blob, uint64(c.Generation)), c.Data...)
	sum := k.byID[k.newest].sum(b, text, blob)
	return text + "::" + base64.StdEncoding.EncodeToString(append(blob, sum[:]...))
}

func (k *key) sum(b Binding, text string, blob []byte) (sum [sha256.Size]byte) {
	m := k.macs.Get().(*mac)
	defer k.macs.Put(m)
	m.buffer = append(m.buffer[:0], byte(b.Purpose))
	for _, field := range [...]string{b.Subject, b.Secret, text} {
		m.buffer = append(binary.AppendUvarint(m.buffer, uint64(len(field))), field...)
	}
	m.buffer = append(m.buffer, blob...)
	m.Reset()
	m.Write(m.buffer)
	copy(sum[:], m.Sum(m.buffer[:0]))
	return sum
}

// Parsed is a value that has been split, and not yet verified.
type Parsed struct {
	Prefix string
	Issued time.Time

	text, signature string
}

// Parse splits a value and checks its age.
func Parse(value string, now time.Time, lifetime time.Duration) (Parsed, error) {
	const timeLength = len(":00000000")
	end := strings.LastIndexByte(value, ':') - 1
	if len(value) > maxLength || end < timeLength || value[end] != ':' || value[end-timeLength] != ':' {
		return Parsed{}, ErrMalformed
	}
	seconds, err := strconv.ParseUint(value[end-timeLength+1:end], 16, 32)
	if err != nil {
		return Parsed{}, ErrMalformed
	}
	p := Parsed{Prefix: value[:end-timeLength], Issued: time.Unix(int64(seconds), 0), text: value[:end], signature: value[end+2:]}
	if !isFresh(p.Issued, now, lifetime) {
		return Parsed{}, ErrExpired
	}
	return p, nil
}

func isFresh(issued, now time.Time, lifetime time.Duration) bool {
	age := now.Sub(issued)
	return age >= -Skew && age < lifetime
}

// Unescape is url.PathUnescape, which would take longer than the signature does.
func Unescape(value string) (string, bool) {
	var out strings.Builder
	out.Grow(len(value))
	for {
		plain, rest, escaped := strings.Cut(value, "%")
		if out.WriteString(plain); !escaped {
			return out.String(), true
		}
		var b [1]byte
		if n, _ := hex.Decode(b[:], []byte(rest[:min(len(rest), 2)])); n != 1 {
			return "", false
		}
		out.WriteByte(b[0])
		value = rest[2:]
	}
}

var strictBase64 = base64.StdEncoding.Strict()

// Verify returns the claims of a value that one of the keys has signed.
func (k *Keys) Verify(p Parsed, b Binding) (Claims, error) {
	var room, textRoom [128]byte
	blob, err := strictBase64.AppendDecode(room[:0], append(textRoom[:0], p.signature...))
	if err != nil || len(blob) < headerSize+sha256.Size || strictBase64.EncodedLen(len(blob)) != len(p.signature) {
		return Claims{}, ErrMalformed
	}
	blob, presented := blob[:len(blob)-sha256.Size], blob[len(blob)-sha256.Size:]
	id := int64(binary.BigEndian.Uint64(blob))
	key := k.byID[id]
	if key == nil {
		if (id > k.newest || k.fromTheFuture(p.Issued)) && id <= p.Issued.Add(Skew).Unix() {
			return Claims{}, ErrNewerKey
		}
		return Claims{}, ErrSignature
	}
	// A key from an old backup must not open a Store that nobody has logged in to since.
	if p.Issued.Sub(time.Unix(id, 0)) >= retireAfter || k.outlived(p.Issued) {
		return Claims{}, ErrExpired
	}
	if sum := key.sum(b, p.text, blob); !hmac.Equal(sum[:], presented) {
		return Claims{}, ErrSignature
	}
	return Claims{Prefix: p.Prefix, Issued: p.Issued, Generation: int64(binary.BigEndian.Uint64(blob[8:])), Data: string(blob[headerSize:])}, nil
}

// Derive returns a secret that belongs to a verified value, the same on every
// node, so that nothing needs storing for it.
func (k *Keys) Derive(p Parsed, label string) (string, error) {
	blob, err := strictBase64.DecodeString(p.signature)
	if err != nil || len(blob) < headerSize {
		return "", ErrMalformed
	}
	key := k.byID[int64(binary.BigEndian.Uint64(blob))]
	if key == nil {
		return "", ErrSignature
	}
	sum := key.sum(Binding{Purpose: Derived, Subject: label}, p.text, blob)
	return base64.RawURLEncoding.EncodeToString(sum[:]), nil
}
