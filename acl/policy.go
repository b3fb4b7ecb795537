package acl

import (
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// Policy is a compiled user.cfg. It never changes, and is safe for concurrent
// use. A nil Policy denies everything.
type Policy engine.Policy

func (p *Policy) core() *engine.Policy { return (*engine.Policy)(p) }

// stopped gives all the parts of a long answer the same instant.
func (p *Policy) stopped() *Policy {
	if p.core().Missing() {
		return p
	}
	return (*Policy)(p.core().At(p.core().Clock()()))
}

// Option changes a default of [Compile].
type Option func(*compiler)

// compiler holds what the options say.
type compiler struct {
	*Policy // through Option, its methods are part of the released API
	now     func() time.Time
}

// WithClock sets the clock that expiries are held against. The default is time.Now.
func WithClock(now func() time.Time) Option {
	return func(c *compiler) {
		if now != nil {
			c.now = now
		}
	}
}

// Compile makes a Policy, which shares no memory with users. A nil catalog is
// [privilege.PVE7]. An error about a record is a *config.ParseError.
func Compile(users *config.Users, catalog *privilege.Catalog, opts ...Option) (*Policy, error) {
	if catalog == nil {
		catalog = privilege.PVE7()
	}
	c := compiler{now: time.Now}
	for _, opt := range opts {
		opt(&c)
	}
	p, err := engine.Compile(users, catalog, c.now)
	c.Policy = (*Policy)(p)
	return c.Policy, err
}

// Allowed reports whether user holds all of privs on path. It is false if no
// privilege is given, if one is not in the catalog, if the path is invalid, and
// if the user is unknown, disabled or expired. It allocates nothing.
func (p *Policy) Allowed(user, path string, privs ...privilege.Name) bool {
	return p.core().Allowed(user, path, privs)
}

// CleanPath returns the one spelling of path, or why the policy refuses it.
func (p *Policy) CleanPath(path string) (string, error) { return p.core().CleanPath(path) }

// Catalog returns the catalog that the policy was compiled with.
func (p *Policy) Catalog() *privilege.Catalog {
	if p.core().Missing() {
		return nil
	}
	return p.core().Catalog()
}

// Warnings returns those of the file and those that need the catalog, by line.
func (p *Policy) Warnings() []config.Warning {
	if p.core().Missing() {
		return nil
	}
	return p.core().Warnings()
}
