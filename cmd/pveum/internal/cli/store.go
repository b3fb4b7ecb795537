package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/storeurl"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/realm/openid"
	"github.com/realmgate/realmgate/realm/pam"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

// locate returns the folder or address of the store to work on.
func (a *app) locate() (string, error) {
	if location := cmp.Or(a.location, os.Getenv("PVEUM_STORE")); location != "" {
		return location, nil
	}
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("name a folder with --store or PVEUM_STORE: %w", err)
	}
	return filepath.Join(dir, "realmgate"), nil
}

func (in *invocation) options() (opts access.Options, err error) {
	opts = access.Options{
		Realms: []realm.Type{
			ldap.Type(ldap.Options{}), ldap.ADType(ldap.Options{}), openid.Type(openid.Options{}), pam.Type(pam.Options{Service: in.Text("pam-service")}),
		},
		ClearTokenSecrets: in.On("store-in-clear"), Yescrypt: in.On("yescrypt"), Logger: slog.New(slog.DiscardHandler),
	}
	if in.verbose {
		opts.Logger = slog.New(slog.NewTextHandler(in.stderr, nil))
	}
	if opts.SecurityKeys, err = webauthn.New(webauthn.Options{}); err == nil {
		opts.Catalog, err = in.chosenCatalog()
	}
	return opts, err
}

// open sets the store and its Manager.
func (in *invocation) open(create, onlyDecides bool) (closeAll func(), err error) {
	location, locateErr := in.locate()
	opts, err := in.options()
	if err = cmp.Or(locateErr, err); err != nil {
		return nil, err
	}
	store, closeStore, err := storeurl.Open(in.Ctx, location, create)
	if err != nil {
		return nil, err
	}
	if onlyDecides {
		store = withoutSecrets{store}
	}
	m, err := access.Open(in.Ctx, store, opts)
	if err != nil {
		return nil, errors.Join(err, closeStore())
	}
	in.store, in.Manager, in.Admin = store, m, m.Admin()
	return func() { _, _ = m.Close(), closeStore() }, nil // what was written has landed
}

// withoutSecrets is a Store that has no file under priv/, and never changes.
type withoutSecrets struct{ config.Store }

func (s withoutSecrets) Read(ctx context.Context, names ...string) (config.Files, error) {
	return s.Store.Read(ctx, slices.DeleteFunc(slices.Clone(names), func(name string) bool { return strings.HasPrefix(name, storename.Private) })...)
}

func (withoutSecrets) Watch(ctx context.Context, _ []string, _ func(config.WatchEvent)) { <-ctx.Done() }

// noteMissingStore keeps a mistyped --store from passing for an answer.
func (in *invocation) noteMissingStore() {
	if location, err := in.locate(); err == nil && storeurl.Missing(location) {
		in.notef("the store %s does not exist yet; name another with --store or PVEUM_STORE", location)
	}
}
