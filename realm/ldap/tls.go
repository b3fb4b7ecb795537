package ldap

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"

	ber "github.com/go-asn1-ber/asn1-ber"
	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/config"
)

type tlsSettings struct {
	minVersion            uint16
	verify                bool
	caPath, cert, certKey string
}

func parseTLS(r config.Realm) (tlsSettings, error) {
	s := tlsSettings{
		minVersion: tls.VersionTLS12, // also where an old file asks for less
		verify:     r.Flag("verify", true),
		caPath:     r.Settings["capath"],
		cert:       r.Settings["cert"],
		certKey:    r.Settings["certkey"],
	}
	if r.Settings["sslversion"] == "tlsv1_3" {
		s.minVersion = tls.VersionTLS13
	}
	if (s.cert == "") != (s.certKey == "") {
		return s, errors.New("cert and certkey must be set together")
	}
	return s, nil
}

// load reads the files anew, so that renewed certificates need no restart.
func (s tlsSettings) load() (cfg *tls.Config, err error) {
	cfg = &tls.Config{MinVersion: s.minVersion, InsecureSkipVerify: !s.verify}
	if s.verify && s.caPath != "" {
		if cfg.RootCAs, err = loadRoots(s.caPath); err != nil {
			return nil, fmt.Errorf("capath: %w", err)
		}
	}
	if s.cert != "" {
		pair, err := tls.LoadX509KeyPair(s.cert, s.certKey)
		if err != nil {
			return nil, fmt.Errorf("cert and certkey: %w", err)
		}
		cfg.Certificates = []tls.Certificate{pair}
	}
	return cfg, nil
}

func loadRoots(path string) (*x509.CertPool, error) {
	files := []string{path}
	if entries, err := os.ReadDir(path); err == nil {
		files = nil
		for _, entry := range entries {
			file := filepath.Join(path, entry.Name())
			if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
				files = append(files, file)
			}
		}
	}
	pool, found := x509.NewCertPool(), false
	fault := fmt.Errorf("%s holds no certificate in PEM form", path)
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			fault = err // a folder may also hold keys that we cannot read
		}
		found = pool.AppendCertsFromPEM(data) || found
	}
	if !found {
		return nil, fault
	}
	return pool, nil
}

// requestStartTLS asks the server to begin TLS. go-ldap's StartTLS would turn
// the handshake's error into text, and hide an untrusted certificate from us.
func requestStartTLS(socket net.Conn) error {
	const oid = "1.3.6.1.4.1.1466.20037"
	request := ber.Encode(ber.ClassApplication, ber.TypeConstructed, goldap.ApplicationExtendedRequest, nil, "")
	request.AppendChild(ber.NewString(ber.ClassContext, ber.TypePrimitive, 0, oid, ""))
	message := ber.NewSequence("")
	message.AppendChild(ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagInteger, 1, ""))
	message.AppendChild(request)
	if _, err := socket.Write(message.Bytes()); err != nil {
		return err
	}
	response, err := ber.ReadPacket(socket)
	if err != nil {
		return err
	}
	return goldap.GetLDAPError(response)
}
