package webauthn

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"errors"
	"math/big"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	cose "github.com/go-webauthn/webauthn/protocol/webauthncose"
	gowebauthn "github.com/go-webauthn/webauthn/webauthn"

	"github.com/realmgate/realmgate/tfa"
)

const (
	u2fFormat      = string(protocol.AttestationFormatFIDOUniversalSecondFactor)
	coordinateSize = 32 // of P-256
)

var errAlgorithm = errors.New("the security key's algorithm is not ES256, RS256 or EdDSA")

// algorithms are those that tfa.cfg has a record for.
func algorithms() []protocol.CredentialParameter {
	return []protocol.CredentialParameter{
		{Type: protocol.PublicKeyCredentialType, Algorithm: cose.AlgES256},
		{Type: protocol.PublicKeyCredentialType, Algorithm: cose.AlgEdDSA},
		{Type: protocol.PublicKeyCredentialType, Algorithm: cose.AlgRS256},
	}
}

func header(keyType cose.COSEKeyType, algorithm cose.COSEAlgorithmIdentifier) cose.PublicKeyData {
	return cose.PublicKeyData{KeyType: int64(keyType), Algorithm: int64(algorithm)}
}

// toLibrary converts a key. go-webauthn wants COSE, but the bare point under an AppID.
func toLibrary(c tfa.Credential, underAppID bool) (out gowebauthn.Credential, err error) {
	out.ID, out.Authenticator.SignCount, out.Flags.BackupEligible = c.ID, c.Counter, *c.BackupEligible
	switch key := c.PublicKey.(type) {
	case *ecdsa.PublicKey:
		point, pointErr := key.Bytes()
		if pointErr != nil || key.Curve != elliptic.P256() {
			return out, errAlgorithm
		}
		if underAppID {
			out.AttestationFormat, out.PublicKey = u2fFormat, point
			return out, nil
		}
		out.PublicKey, err = webauthncbor.Marshal(cose.EC2PublicKeyData{
			PublicKeyData: header(cose.EllipticKey, cose.AlgES256), Curve: int64(cose.P256),
			XCoord: point[1 : 1+coordinateSize], YCoord: point[1+coordinateSize:],
		})
	case ed25519.PublicKey:
		out.PublicKey, err = webauthncbor.Marshal(cose.OKPPublicKeyData{
			PublicKeyData: header(cose.OctetKey, cose.AlgEdDSA), Curve: int64(cose.Ed25519), XCoord: key,
		})
	case *rsa.PublicKey:
		out.PublicKey, err = webauthncbor.Marshal(cose.RSAPublicKeyData{
			PublicKeyData: header(cose.RSAKey, cose.AlgRS256), Modulus: key.N.Bytes(), Exponent: big.NewInt(int64(key.E)).Bytes(),
		})
	default:
		err = errAlgorithm
	}
	return out, err
}

func fromLibrary(c *gowebauthn.Credential) (tfa.Credential, error) {
	out := tfa.Credential{ID: c.ID, Counter: c.Authenticator.SignCount, BackupEligible: new(c.Flags.BackupEligible), BackupState: c.Flags.BackupState}
	parsed, err := cose.ParsePublicKey(c.PublicKey)
	switch key := parsed.(type) {
	case cose.EC2PublicKeyData:
		out.PublicKey, err = key.ToECDSA()
	case cose.OKPPublicKeyData:
		out.PublicKey = ed25519.PublicKey(key.XCoord)
	case cose.RSAPublicKeyData:
		public := &rsa.PublicKey{N: new(big.Int).SetBytes(key.Modulus)}
		public.E, err = cose.ParseRSAPublicKeyDataExponent(&key)
		out.PublicKey = public
	}
	if err != nil || out.PublicKey == nil {
		return tfa.Credential{}, errAlgorithm
	}
	return out, nil
}
