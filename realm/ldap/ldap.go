// Package ldap logs users in against an LDAP server or Active Directory, and
// lists their users and groups for a sync.
//
// Start with [Type] and [ADType], and pass them in access.Options.Realms. Their
// realms implement [realm.Lister] and [realm.Prober]. Every use has a
// connection of its own, and referrals are never followed.
package ldap

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/realmgate/realmgate/realm"
)

// Options tunes the realms of one type. The zero value works.
type Options struct {
	// Timeout bounds each step: connecting, the TLS handshake, a bind, one page
	// of a search. A server that takes longer counts as down. The default is 10
	// seconds.
	Timeout time.Duration
	// PageSize is how many entries a listing asks for at a time. The default is
	// 500.
	PageSize int
}

// Type serves realms of type "ldap". A login searches for the user's entry and
// binds as it.
func Type(opts Options) realm.Type { return newType("ldap", opts) }

// ADType serves realms of type "ad". A login ends as it does with [Type], but
// without bind_dn the search runs as the user.
func ADType(opts Options) realm.Type { return newType("ad", opts) }

func newType(name string, opts Options) realm.Type {
	if opts.Timeout <= 0 {
		opts.Timeout = 10 * time.Second
	}
	if opts.PageSize <= 0 {
		opts.PageSize = 500
	}
	opts.PageSize = min(opts.PageSize, math.MaxInt32)
	return realm.Type{Name: name, Open: func(cfg realm.Config) (realm.Realm, error) {
		s, err := parseSettings(name, cfg.Realm)
		if err != nil {
			return nil, fmt.Errorf("realm %s: %w", cfg.ID, err)
		}
		return &directory{settings: s, opts: opts, bindPassword: cfg.BindPassword}, nil
	}}
}

type directory struct {
	settings
	opts         Options
	bindPassword func(context.Context) (string, error)
}

// Probe connects, binds as bind_dn and reads the base entry.
func (d *directory) Probe(ctx context.Context) error {
	return d.withServer(ctx, func(c *conn) error {
		if err := d.bindForSearch(ctx, c); err != nil {
			return err
		}
		base := "" // all that Active Directory shows to a stranger
		if !d.isAD() || d.bindDN != "" {
			var err error
			if base, err = d.userBase(ctx, c); err != nil {
				return err
			}
		}
		_, err := c.read(ctx, base, anyEntry, noAttributes)
		return err
	})
}

// userBase returns base_dn, or else the domain that the server names.
func (d *directory) userBase(ctx context.Context, c *conn) (string, error) {
	if d.baseDN != "" {
		return d.baseDN, nil
	}
	const attribute = "defaultNamingContext"
	root, err := c.read(ctx, "", anyEntry, attribute)
	if err != nil {
		return "", err
	}
	if root == nil || root.GetEqualFoldAttributeValue(attribute) == "" {
		return "", fmt.Errorf("the server names no %s: set base_dn", attribute)
	}
	return root.GetEqualFoldAttributeValue(attribute), nil
}
