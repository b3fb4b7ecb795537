package factor

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"math/big"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/tfa"
)

var (
	errKeyType   = errors.New("the security key's algorithm is not ES256, RS256 or EDDSA")
	errKeyRecord = errors.New("the security key's record is malformed")
)

func newItem(kind tfa.Kind, record string) (item, error) {
	it := item{kind: kind, enabled: true, record: record}
	err := it.decode()
	return it, err
}

// decode fills in what the item's record says.
func (it *item) decode() (err error) {
	data := []byte(it.record)
	switch it.kind {
	case tfa.TOTP:
		it.totp, it.lastCount, err = parseTOTP(data)
	case tfa.U2F:
		it.credential, err = parseU2F(data)
	case tfa.WebAuthn:
		it.credential, err = parseWebAuthn(data)
	default:
		err = json.Unmarshal(data, &it.publicID)
		if it.publicID = fold(it.publicID); err != nil || it.publicID == "" {
			return errors.New("expected a YubiKey's public id")
		}
	}
	return err
}

func parseTOTP(data []byte) (*totp.Key, int64, error) {
	var record struct {
		URI       string `json:"totp"`
		LastCount int64  `json:"last-count"`
	}
	if json.Unmarshal(data, &record.URI) != nil && json.Unmarshal(data, &record) != nil {
		return nil, 0, errors.New("the TOTP record is malformed")
	}
	key, err := totp.Parse(record.URI)
	if err != nil {
		return nil, 0, err
	}
	return &key, record.LastCount, nil
}

// binary is written as base64url, and read in that or any other form.
type binary []byte

func (b binary) MarshalText() ([]byte, error) { return base64.RawURLEncoding.AppendEncode(nil, b), nil }

func (b *binary) UnmarshalJSON(data []byte) (err error) {
	var text string
	if json.Unmarshal(data, &text) != nil {
		return json.Unmarshal(data, (*[]byte)(b)) // a list of numbers
	}
	*b, err = decodeBase64(text)
	return err
}

// decodeBase64 reads either alphabet, padded or not.
func decodeBase64(text string) ([]byte, error) {
	text = strings.ReplaceAll(strings.ReplaceAll(text, "+", "-"), "/", "_")
	return base64.RawURLEncoding.DecodeString(strings.TrimRight(text, "="))
}

// exponent is a binary that is written as a list of numbers.
type exponent struct{ binary }

func (e exponent) MarshalJSON() ([]byte, error) {
	numbers := make([]int, len(e.binary))
	for i, b := range e.binary {
		numbers[i] = int(b)
	}
	return json.Marshal(numbers)
}

func parseU2F(data []byte) (*tfa.Credential, error) {
	var record struct {
		Key struct {
			Handle binary `json:"keyHandle"`
		} `json:"key"`
		Point binary `json:"public-key"`
	}
	if json.Unmarshal(data, &record) != nil || len(record.Key.Handle) == 0 {
		return nil, errKeyRecord
	}
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), record.Point)
	if err != nil {
		return nil, errKeyRecord
	}
	return &tfa.Credential{ID: record.Key.Handle, PublicKey: key, U2F: true}, nil
}

func formatU2F(handle binary, point []byte) string {
	return `{"key":{"keyHandle":` + marshal(handle) + `,"version":"U2F_V2"},"public-key":` + marshal(point) + `}`
}

type webAuthnRecord struct {
	ID             binary  `json:"cred_id"`
	Key            coseKey `json:"cred"`
	Counter        uint32  `json:"counter"`
	BackupEligible *bool   `json:"backup_eligible,omitempty"`
	BackupState    bool    `json:"backup_state,omitempty"`
}

type coseKey struct {
	Type string `json:"type_"`
	Key  struct {
		EC2 curveKey `json:"EC_EC2,omitzero"`
		OKP curveKey `json:"EC_OKP,omitzero"`
		RSA struct {
			N binary   `json:"n"`
			E exponent `json:"e"`
		} `json:"RSA,omitzero"`
	} `json:"key"`
}

type curveKey struct {
	Curve string `json:"curve"`
	X     binary `json:"x"`
	Y     binary `json:"y,omitempty"`
}

const coordinateSize = 32 // of P-256

func parseWebAuthn(data []byte) (*tfa.Credential, error) {
	var r webAuthnRecord
	if json.Unmarshal(data, &r) != nil || len(r.ID) == 0 || r.Key.Type == "" {
		return nil, errKeyRecord
	}
	key, err := r.Key.public()
	if err != nil {
		return nil, err
	}
	return &tfa.Credential{ID: r.ID, PublicKey: key, Counter: r.Counter, BackupEligible: r.BackupEligible, BackupState: r.BackupState}, nil
}

func (c coseKey) public() (crypto.PublicKey, error) {
	switch ec, okp := c.Key.EC2, c.Key.OKP; {
	case c.Type == "ES256" && ec.Curve == "SECP256R1":
		if key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat(binary{4}, ec.X, ec.Y)); err == nil {
			return key, nil
		}
	case c.Type == "EDDSA" && okp.Curve == "ED25519":
		if len(okp.X) == ed25519.PublicKeySize {
			return ed25519.PublicKey(okp.X), nil
		}
	case c.Type == "RS256":
		n, e := new(big.Int).SetBytes(c.Key.RSA.N), new(big.Int).SetBytes(c.Key.RSA.E.binary)
		if n.Sign() > 0 && e.BitLen() > 1 && e.BitLen() < 32 {
			return &rsa.PublicKey{N: n, E: int(e.Int64())}, nil
		}
	default:
		return nil, errKeyType
	}
	return nil, errKeyRecord
}

func formatWebAuthn(c tfa.Credential) (string, error) {
	r := webAuthnRecord{ID: c.ID, Counter: c.Counter, BackupEligible: c.BackupEligible, BackupState: c.BackupState}
	switch key := c.PublicKey.(type) {
	case *ecdsa.PublicKey:
		point, err := key.Bytes()
		if err != nil || key.Curve != elliptic.P256() {
			return "", errKeyType
		}
		r.Key.Type, r.Key.Key.EC2 = "ES256", curveKey{"SECP256R1", point[1 : 1+coordinateSize], point[1+coordinateSize:]}
	case ed25519.PublicKey:
		r.Key.Type, r.Key.Key.OKP = "EDDSA", curveKey{Curve: "ED25519", X: binary(key)}
	case *rsa.PublicKey:
		r.Key.Type, r.Key.Key.RSA.N, r.Key.Key.RSA.E = "RS256", key.N.Bytes(), exponent{big.NewInt(int64(key.E)).Bytes()}
	default:
		return "", errKeyType
	}
	return marshal(r), nil
}
