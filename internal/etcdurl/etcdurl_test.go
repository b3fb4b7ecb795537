package etcdurl

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type environment map[string]string

func (e environment) get(name string) string { return e[name] }

func TestParse(t *testing.T) {
	endpoints, prefix, err := parse("etcd://a.example:2379,[::1]:1/apps/myd/")
	require.NoError(t, err)
	assert.Equal(t, []string{"a.example:2379", "[::1]:1"}, endpoints)
	assert.Equal(t, "/apps/myd", prefix)

	for url, why := range map[string]string{
		"https://h:1/s3cret":           "another scheme",
		"etcd://root:s3cret@h:1/p":     "ETCDCTL_USER",
		"etcd://root:s3cret/x@h:1/p":   "ETCDCTL_USER",
		"etcd://h:1/p?password=s3cret": "cannot hold",
		"etcd://h:1/p\x1b[0m":          "cannot hold",
		"etcd://h:1, i:1/p":            "cannot hold",
		"etcd://h/p":                   "a host and a port",
		"etcd://h:s3cret/p":            "a host and a port",
		"etcd://h:0/p":                 "a host and a port",
		"etcd://h:65536/p":             "a host and a port",
		"etcd://:1/p":                  "a host and a port",
		"etcd://h:1,/p":                "a host and a port",
		"etcd:///p":                    "a host and a port",
		"etcd://h:1":                   "no prefix",
		"etcd://h:1//":                 "no prefix",
	} {
		_, _, err := parse(url)
		require.ErrorContains(t, err, why, url)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}

func TestEnvironment(t *testing.T) {
	settings, err := fromEnvironment(environment{}.get)
	require.NoError(t, err)
	assert.Nil(t, settings.TLS)
	assert.Equal(t, 5*time.Second, settings.DialTimeout)

	for _, e := range []environment{{"ETCDCTL_USER": "joe:a:b"}, {"ETCDCTL_USER": "joe", "ETCDCTL_PASSWORD": "a:b"}} {
		settings, err = fromEnvironment(e.get)
		require.NoError(t, err)
		assert.Equal(t, []string{"joe", "a:b"}, []string{settings.Username, settings.Password})
	}

	settings, err = fromEnvironment(environment{"ETCDCTL_INSECURE_TRANSPORT": "false"}.get)
	require.NoError(t, err)
	assert.False(t, settings.TLS.InsecureSkipVerify)
	settings, err = fromEnvironment(environment{"ETCDCTL_INSECURE_SKIP_TLS_VERIFY": "true"}.get)
	require.NoError(t, err)
	assert.True(t, settings.TLS.InsecureSkipVerify)
}

func TestBadEnvironment(t *testing.T) {
	junk := filepath.Join(t.TempDir(), "junk")
	require.NoError(t, os.WriteFile(junk, []byte("s3cret"), 0o600))
	for why, e := range map[string]environment{
		"name:password":                  {"ETCDCTL_USER": "s3cret"},
		"ETCDCTL_USER":                   {"ETCDCTL_PASSWORD": "s3cret"},
		"a duration":                     {"ETCDCTL_DIAL_TIMEOUT": "0s"},
		"TRANSPORT must be true":         {"ETCDCTL_INSECURE_TRANSPORT": "s3cret"},
		"VERIFY must be true":            {"ETCDCTL_INSECURE_SKIP_TLS_VERIFY": "s3cret"},
		"file that ETCDCTL_CACERT names": {"ETCDCTL_CACERT": junk + ".absent"},
		"no PEM certificate":             {"ETCDCTL_CACERT": junk},
		"or neither":                     {"ETCDCTL_KEY": junk},
		"file that ETCDCTL_KEY names":    {"ETCDCTL_CERT": junk, "ETCDCTL_KEY": junk + ".s3cret"},
		"ETCDCTL_KEY: tls":               {"ETCDCTL_CERT": junk, "ETCDCTL_KEY": junk},
	} {
		_, err := fromEnvironment(e.get)
		require.ErrorContains(t, err, why)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}
