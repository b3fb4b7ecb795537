package cluster_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/etcdurl"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

type environment map[string]string

func (e environment) with(more environment) environment {
	all := maps.Clone(e)
	maps.Copy(all, more)
	return all
}

func (s *site) url() string { return "etcd://" + strings.Join(s.Addrs, ",") + s.prefix }

func openURL(t *testing.T, url string, e environment) (config.Store, error) {
	store, closeStore, err := etcdurl.Open(t.Context(), url, func(name string) string { return e[name] })
	if err == nil {
		t.Cleanup(func() { assert.NoError(t, closeStore()) })
	}
	return store, err
}

// secure turns on etcd's access control, with a writer and a reader of the prefix.
func (s *site) secure() {
	ctx := s.t.Context()
	must := func(_ any, err error) { require.NoError(s.t, err) }
	for user, permission := range map[string]clientv3.PermissionType{
		"root": clientv3.PermissionType(clientv3.PermReadWrite), "writer": clientv3.PermissionType(clientv3.PermReadWrite),
		"reader": clientv3.PermissionType(clientv3.PermRead),
	} {
		must(s.raw.RoleAdd(ctx, user))
		must(s.raw.RoleGrantPermission(ctx, user, s.prefix+"/", clientv3.GetPrefixRangeEnd(s.prefix+"/"), permission))
		must(s.raw.UserAdd(ctx, user, "s3cret:"+user))
		must(s.raw.UserGrantRole(ctx, user, user))
	}
	must(s.raw.AuthEnable(ctx))
}

func TestTLSAndCredentials(t *testing.T) {
	t.Parallel()
	cert, stranger := servers.NewCertificate(t), servers.NewCertificate(t)
	s := newSite(t, servers.StartEtcd(t, &cert))
	s.secure()
	good := environment{
		"ETCDCTL_CACERT": cert.Cert, "ETCDCTL_CERT": cert.Cert, "ETCDCTL_KEY": cert.Key,
		"ETCDCTL_USER": "writer:s3cret:writer", "ETCDCTL_DIAL_TIMEOUT": "30s",
	}
	writer, err := openURL(t, s.url(), good)
	require.NoError(t, err)
	mustPut(t, writer, version("large"))
	reader, err := openURL(t, s.url(), good.with(environment{"ETCDCTL_USER": "reader", "ETCDCTL_PASSWORD": "s3cret:reader"}))
	require.NoError(t, err)
	requireSame(t, version("large"), mustRead(t, reader, "/"))

	node := openNode(t, reader, access.Options{})
	change(t, openNode(t, writer, access.Options{}), func(tx *access.Tx) error {
		require.NoError(t, tx.AddUser(joe, access.UserChange{}))
		return grantConsole(tx)
	})
	eventually(t, "a node that may only read follows", func() bool { return hasConsole(node) })
	for _, files := range []config.Files{{"user.cfg": nil}, version("other")} {
		assert.EqualError(t, put(t.Context(), reader, files), "etcd: etcdserver: permission denied")
	}

	_, err = openURL(t, s.url()+"-other", good)
	assert.ErrorContains(t, err, "permission denied")
	for why, e := range map[string]environment{
		"check ETCDCTL_USER": {"ETCDCTL_PASSWORD": "s3cret, but wrong"},
		"unknown authority":  {"ETCDCTL_CACERT": stranger.Cert},
		"x509":               {"ETCDCTL_CACERT": "", "ETCDCTL_USER": "", "ETCDCTL_DIAL_TIMEOUT": "2s"},
		"unavailable":        {"ETCDCTL_CERT": "", "ETCDCTL_KEY": ""},
	} {
		_, err := openURL(t, s.url(), good.with(e))
		require.ErrorContains(t, err, why)
		assert.NotContains(t, err.Error(), "s3cret")
		t.Log(err)
	}
}
