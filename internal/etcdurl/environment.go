package etcdurl

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	authorityVariable  = "ETCDCTL_CACERT"
	certVariable       = "ETCDCTL_CERT"
	keyVariable        = "ETCDCTL_KEY"
	clearVariable      = "ETCDCTL_INSECURE_TRANSPORT"
	skipVerifyVariable = "ETCDCTL_INSECURE_SKIP_TLS_VERIFY"
	userVariable       = "ETCDCTL_USER"
	passwordVariable   = "ETCDCTL_PASSWORD"
	timeoutVariable    = "ETCDCTL_DIAL_TIMEOUT"
)

func fromEnvironment(getenv func(string) string) (settings clientv3.Config, err error) {
	settings.DialTimeout, err = time.ParseDuration(cmp.Or(getenv(timeoutVariable), "5s"))
	if err != nil || settings.DialTimeout <= 0 {
		return settings, fmt.Errorf("%s must be a duration such as 5s", timeoutVariable)
	}
	if settings.Username, settings.Password, err = credentials(getenv); err != nil {
		return settings, err
	}
	settings.TLS, err = transport(getenv)
	return settings, err
}

// credentials refuses half of a pair, with which the client would go on unnamed.
func credentials(getenv func(string) string) (user, password string, err error) {
	if user, password = getenv(userVariable), getenv(passwordVariable); password == "" {
		user, password, _ = strings.Cut(user, ":")
	}
	if (user == "") != (password == "") {
		return "", "", fmt.Errorf("set %s to name:password, or to a name and %s to its password", userVariable, passwordVariable)
	}
	return user, password, nil
}

// transport returns nil for a connection in the clear.
func transport(getenv func(string) string) (*tls.Config, error) {
	inClear, err := flag(getenv, clearVariable, true)
	if err != nil {
		return nil, err
	}
	skipVerify, err := flag(getenv, skipVerifyVariable, false)
	if err != nil {
		return nil, err
	}
	authority, cert, key := getenv(authorityVariable), getenv(certVariable), getenv(keyVariable)
	if inClear && !skipVerify && authority+cert+key == "" {
		return nil, nil
	}
	settings := &tls.Config{InsecureSkipVerify: skipVerify}
	if authority != "" {
		certs, err := readFile(getenv, authorityVariable)
		if err != nil {
			return nil, err
		}
		if settings.RootCAs = x509.NewCertPool(); !settings.RootCAs.AppendCertsFromPEM(certs) {
			return nil, fmt.Errorf("%s: the file holds no PEM certificate", authorityVariable)
		}
	}
	if cert+key != "" {
		pair, err := keyPair(getenv)
		if err != nil {
			return nil, err
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return settings, nil
}

func keyPair(getenv func(string) string) (pair tls.Certificate, err error) {
	if getenv(certVariable) == "" || getenv(keyVariable) == "" {
		return pair, fmt.Errorf("set both %s and %s, or neither", certVariable, keyVariable)
	}
	cert, err := readFile(getenv, certVariable)
	if err != nil {
		return pair, err
	}
	key, err := readFile(getenv, keyVariable)
	if err != nil {
		return pair, err
	}
	if pair, err = tls.X509KeyPair(cert, key); err != nil {
		return pair, fmt.Errorf("%s and %s: %w", certVariable, keyVariable, err)
	}
	return pair, nil
}

// readFile leaves the path out of its error, in case it is a key pasted by mistake.
func readFile(getenv func(string) string, variable string) ([]byte, error) {
	data, err := os.ReadFile(getenv(variable))
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		return nil, fmt.Errorf("cannot read the file that %s names: %w", variable, pathErr.Err)
	}
	return data, err
}

func flag(getenv func(string) string, variable string, byDefault bool) (bool, error) {
	value, err := strconv.ParseBool(cmp.Or(getenv(variable), strconv.FormatBool(byDefault)))
	if err != nil {
		return false, fmt.Errorf("%s must be true or false", variable)
	}
	return value, nil
}
