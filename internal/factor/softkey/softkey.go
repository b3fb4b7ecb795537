// Package softkey is a security key and its browser in software, for tests only.
package softkey

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	"github.com/stretchr/testify/require"
)

// Flags of the authenticator data.
const (
	UserPresent    = 0x01
	BackupEligible = 0x08
	BackedUp       = 0x10
	hasCredential  = 0x40
)

// Key is one credential. Change its fields to make it misbehave.
type Key struct {
	ID         []byte
	Signer     crypto.Signer // P-256, RSA or Ed25519
	Origin     string        // of the page
	Counter    uint32        // Get raises it first, unless NoCounter is set
	NoCounter  bool
	Flags      byte
	AppID      string // if set, Get signs for it and not for the relying party's id
	UserHandle []byte

	t testing.TB
}

// New returns a P-256 key that is used from a page at origin.
func New(t testing.TB, origin string) *Key {
	signer, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return &Key{ID: []byte(rand.Text()), Signer: signer, Origin: origin, Flags: UserPresent, t: t}
}

var encode = base64.RawURLEncoding.EncodeToString

// Create answers the options for navigator.credentials.create.
func (k *Key) Create(options []byte) string {
	client, party := k.clientData("webauthn.create", options)
	var model [16]byte
	data := slices.Concat(k.authenticatorData(party, hasCredential), model[:],
		binary.BigEndian.AppendUint16(nil, uint16(len(k.ID))), k.ID, k.cose())
	object, err := webauthncbor.Marshal(map[string]any{"fmt": "none", "attStmt": struct{}{}, "authData": data})
	require.NoError(k.t, err)
	return k.credential(fmt.Sprintf(`"clientDataJSON":%q,"attestationObject":%q`, encode(client), encode(object)))
}

// Get answers the options for navigator.credentials.get, even if they do not list this key.
func (k *Key) Get(options []byte) string {
	client, party := k.clientData("webauthn.get", options)
	if k.AppID != "" {
		party = k.AppID
	}
	if !k.NoCounter {
		k.Counter++
	}
	data, clientHash, hash := k.authenticatorData(party, 0), sha256.Sum256(client), crypto.SHA256
	if _, ok := k.Signer.(ed25519.PrivateKey); ok {
		hash = 0
	}
	signature, err := crypto.SignMessage(k.Signer, rand.Reader, slices.Concat(data, clientHash[:]), hash)
	require.NoError(k.t, err)
	return k.credential(fmt.Sprintf(`"clientDataJSON":%q,"authenticatorData":%q,"signature":%q,"userHandle":%q`,
		encode(client), encode(data), encode(signature), encode(k.UserHandle)))
}

// Point returns a P-256 key's 65 bytes.
func (k *Key) Point() []byte {
	public, ok := k.Signer.Public().(*ecdsa.PublicKey)
	require.True(k.t, ok, "not a P-256 key")
	point, err := public.Bytes()
	require.NoError(k.t, err)
	return point
}

func (k *Key) clientData(ceremony string, options []byte) (data []byte, party string) {
	var parsed struct {
		PublicKey struct {
			Challenge, RPID string
			RP              struct{ ID string }
		}
	}
	require.NoError(k.t, json.Unmarshal(options, &parsed))
	o := parsed.PublicKey
	return fmt.Appendf(nil, `{"type":%q,"challenge":%q,"origin":%q}`, ceremony, o.Challenge, k.Origin), o.RPID + o.RP.ID
}

func (k *Key) authenticatorData(party string, flags byte) []byte {
	hash := sha256.Sum256([]byte(party))
	return binary.BigEndian.AppendUint32(append(hash[:], k.Flags|flags), k.Counter)
}

func (k *Key) credential(response string) string {
	return fmt.Sprintf(`{"id":%q,"rawId":%[1]q,"type":"public-key","response":{%s}}`, encode(k.ID), response)
}

// cose encodes the public key with the labels of RFC 9053 and RFC 8230.
func (k *Key) cose() []byte {
	var fields map[int]any
	switch public := k.Signer.Public().(type) {
	case ed25519.PublicKey:
		fields = map[int]any{1: 1, 3: -8, -1: 6, -2: []byte(public)}
	case *rsa.PublicKey:
		fields = map[int]any{1: 3, 3: -257, -1: public.N.Bytes(), -2: big.NewInt(int64(public.E)).Bytes()}
	default:
		fields = map[int]any{1: 2, 3: -7, -1: 1, -2: k.Point()[1:33], -3: k.Point()[33:]}
	}
	data, err := webauthncbor.Marshal(fields)
	require.NoError(k.t, err)
	return data
}
