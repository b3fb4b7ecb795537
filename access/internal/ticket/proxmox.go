package ticket

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"encoding/pem"

	"github.com/realmgate/realmgate/internal/textfile"
)

// ParseProxmoxKey reads the authkey.pub of a Proxmox VE host.
func ParseProxmoxKey(file string, data []byte) (*rsa.PublicKey, error) {
	text, err := textfile.Decode(file, data)
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode([]byte(text)); block != nil {
		parsed, _ := x509.ParsePKIXPublicKey(block.Bytes)
		if key, ok := parsed.(*rsa.PublicKey); ok {
			return key, nil
		}
	}
	return nil, &textfile.Error{File: file, Cause: "expected an RSA public key in PEM form"}
}

// SignedByProxmox reports whether the host with this key signed the value.
func (p Parsed) SignedByProxmox(key *rsa.PublicKey) bool {
	signature, err := strictBase64.DecodeString(p.signature)
	if err != nil || key == nil {
		return false
	}
	digest := sha1.Sum([]byte(p.text))
	return rsa.VerifyPKCS1v15(key, crypto.SHA1, digest[:], signature) == nil
}
