package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
)

func (a *app) catalogName() string { return cmp.Or(a.catalog, os.Getenv("PVEUM_CATALOG")) }

var releases = sync.OnceValue(func() []*privilege.Catalog {
	return []*privilege.Catalog{privilege.PVE7(), privilege.PVE8(), privilege.PVE9()}
})

// release returns the catalog of a Proxmox VE release, or nil for any other name.
func release(name string) *privilege.Catalog {
	for _, catalog := range releases() {
		if strings.EqualFold(name, catalog.Name()) {
			return catalog
		}
	}
	return nil
}

// chosenCatalog returns nil for the store's own.
func (a *app) chosenCatalog() (*privilege.Catalog, error) {
	name := a.catalogName()
	if catalog := release(name); catalog != nil || name == "" {
		return catalog, nil
	}
	data, err := os.ReadFile(name)
	if err != nil {
		return nil, fmt.Errorf("the catalog is pve7, pve8, pve9 or a file: %w", err)
	}
	catalog, err := privilege.ParseCatalog(data)
	if parse, ok := errors.AsType[*config.ParseError](err); ok {
		parse.File = name
	}
	return catalog, err
}

// guardCatalog comes before a change, which records the chosen catalog. A stray
// PVEUM_CATALOG must not cost a daemon its roles.
func (in *invocation) guardCatalog() error {
	name := in.catalogName()
	if name == "" {
		return nil
	}
	files, err := in.store.Read(in.Ctx, storename.Catalog)
	if err != nil || files[storename.Catalog] == nil {
		return err
	}
	stored, err := privilege.ParseCatalog(files[storename.Catalog])
	chosen := in.Manager.Catalog()
	switch {
	case err == nil && bytes.Equal(stored.Format(), chosen.Format()):
	case release(name) != nil && (err != nil || !isRelease(stored)):
		return fmt.Errorf(`the store has a catalog of its own, which this change would replace with %s; leave out --catalog and `+
			`PVEUM_CATALOG, or if you mean it, name a file that holds {"extends": %[1]q}`, chosen.Name())
	default:
		in.notef("a change replaces the store's catalog with %s", name)
	}
	return nil
}

func isRelease(catalog *privilege.Catalog) bool {
	known := release(catalog.Name())
	return known != nil && bytes.Equal(known.Format(), catalog.Format())
}
