package state

import (
	"bytes"
	"crypto/rsa"
	"sync"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
)

type catalog struct {
	*privilege.Catalog
	// unrecorded returns what catalog.json should hold, if pveum would take the
	// Store for one with another catalog.
	unrecorded func() []byte
}

func (settings *Settings) catalogKind(onProxmox bool) kind[catalog] {
	return kind[catalog]{name: storename.Catalog, parse: func(data []byte) (catalog, error) {
		recorded, err := privilege.PVE7(), error(nil)
		if data != nil {
			recorded, err = privilege.ParseCatalog(data)
		}
		switch {
		case settings.Catalog != nil:
			return catalog{settings.Catalog, sync.OnceValue(func() []byte {
				if own := settings.Catalog.Format(); err != nil || !bytes.Equal(recorded.Format(), own) {
					return own
				}
				return nil
			})}, nil
		case data == nil && onProxmox:
			return catalog{}, fault.Invalidf("catalog", "these are the files of a Proxmox VE host, whose roles differ between releases: "+
				"name the catalog (Options.Catalog, or pveum --catalog pve7, pve8 or pve9)")
		}
		return catalog{recorded, func() []byte { return nil }}, err
	}}
}

// ParseRealms reads domains.cfg.
func (settings *Settings) ParseRealms(data []byte) (*config.Realms, error) {
	realms, err := config.ParseRealms(data, settings.RealmTypes...)
	return realms, fault.Unavailable(err)
}

func (settings *Settings) checkDatacenter(data []byte) (_ struct{}, err error) {
	if settings.SecurityKeys != nil {
		_, err = factor.ParseDatacenter(data)
	}
	return struct{}{}, fault.Unavailable(err)
}

func (settings *Settings) proxmoxKey(name string) kind[*rsa.PublicKey] {
	return kind[*rsa.PublicKey]{name: name, parse: func(data []byte) (*rsa.PublicKey, error) {
		if data == nil || !settings.ProxmoxTickets {
			return nil, nil
		}
		key, err := ticket.ParseProxmoxKey(name, data)
		return key, fault.Unavailable(err)
	}}
}

var keysKind = kind[Keys]{name: storename.TicketKeys, parse: func(data []byte) (Keys, error) {
	table, err := secretfile.TicketKeys.Parse(data)
	if err != nil {
		return Keys{}, fault.Unavailable(err)
	}
	return Keys{ticket.NewKeys(table), &ticket.Memo[Signed]{}, &ticket.Memo[Signed]{}}, nil
}}

var factorsKind = kind[*factor.File]{
	name: storename.Factors,
	parse: func(data []byte) (*factor.File, error) {
		file, err := factor.ParseFile(data)
		return file, fault.Unavailable(err)
	},
	text: func(f *factor.File) rope.Text { return f.Draft().Text },
	follow: func(f *factor.File, changed *rope.Draft) (*factor.File, []string, bool) {
		next, ok := f.Follow(changed)
		return next.Settled(), nil, ok
	},
}
