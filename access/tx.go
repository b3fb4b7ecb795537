package access

import (
	"bytes"
	"cmp"
	"context"
	"log/slog"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
)

// Tx is a transaction in progress; see [Admin.Update]. Each method sees what the
// earlier ones did, and one that returns an error has changed nothing. A Tx is
// not safe for concurrent use, and ends with its function.
type Tx struct {
	m *Manager
	actor
	ctx   context.Context
	read  config.ReadFunc
	files config.Files  // the public ones, as they were
	start *installation // what they held; shared, so not to be changed

	users    *config.Users
	compiled *acl.Policy     // of users; nil after a change
	named    map[string]bool // see isNamed

	realms       opened[*config.Realms]
	passwords    opened[*secretfile.Table]
	tokenSecrets opened[*secretfile.Table]
	logouts      opened[*secretfile.Table]
	factors      opened[*factor.File]
	others       config.Files // bind passwords and login state

	calls          []func(context.Context) error // to realms' servers, before the commit
	recordsCatalog bool                          // even if nothing else changes

	log [][]slog.Attr
}

// opened is a file that is parsed when a change first needs it.
type opened[T interface{ Format() []byte }] struct {
	value  T
	name   string // set once it is open
	before []byte // value, formatted before any change
}

func (o *opened[T]) open(tx *Tx, name string, parse func([]byte) (T, error)) error {
	if o.name != "" {
		return nil
	}
	data, err := tx.file(name)
	if err != nil {
		return err
	}
	if o.value, err = parse(data); err != nil {
		return unavailable(err)
	}
	o.name, o.before = name, o.value.Format()
	return nil
}

// collect leaves a file that means the same as before in the hand that wrote it.
func (o *opened[T]) collect(changed config.Files) {
	if o.name != "" {
		if after := o.value.Format(); !bytes.Equal(after, o.before) {
			changed[o.name] = after
		}
	}
}

func (a *Admin) run(ctx context.Context, read config.ReadFunc, change func(*Tx) error) (*Tx, error) {
	files, err := read(publicFiles...)
	if err != nil {
		return nil, err
	}
	tx := &Tx{m: a.m, actor: a.actor, ctx: ctx, read: read, files: files, others: config.Files{}}
	if s := a.m.snapshot.Load(); s.policyErr == nil && s.hasPolicyOf(files) {
		tx.start = s.installation
	} else if tx.start, err = a.m.compile(files); err != nil {
		return nil, unavailable(err)
	}
	tx.users, tx.compiled = cloneUsers(tx.start.users), tx.start.policy
	if !a.program {
		if err := cmp.Or(tx.requireCredential(), tx.compiled.CheckActive(a.id)); err != nil {
			return nil, err
		}
	}
	if err := change(tx); err != nil {
		return nil, err
	}
	return tx, tx.endLapsedTickets()
}

// file returns a file as this transaction has left it, or nil if there is none.
func (tx *Tx) file(name string) ([]byte, error) {
	if data, written := tx.others[name]; written {
		return data, nil
	}
	files, err := tx.read(name)
	return files[name], err
}

// put writes a file that has no field of its own in Tx, or with nil removes it.
func (tx *Tx) put(name string, before, after []byte) {
	if !sameFile(before, after) {
		tx.others[name] = after
	}
}

func (tx *Tx) catalog() *privilege.Catalog { return tx.start.policy.Catalog() }

// policy returns the policy with the changes so far.
func (tx *Tx) policy() (_ *acl.Policy, err error) {
	if tx.compiled == nil {
		tx.compiled, err = acl.Compile(tx.users, tx.catalog(), acl.WithClock(tx.m.opts.Now))
	}
	return tx.compiled, err
}

// done records a change that has been made. details are pairs of key and value,
// and never secret.
func (tx *Tx) done(action, target string, details ...string) {
	attrs := []slog.Attr{slog.String("action", action), slog.String("target", target)}
	for i := 0; i < len(details); i += 2 {
		if details[i+1] != "" {
			attrs = append(attrs, slog.String(details[i], details[i+1]))
		}
	}
	tx.log, tx.compiled = append(tx.log, attrs), nil
}

func (tx *Tx) callRealms(ctx context.Context) error {
	for _, call := range tx.calls {
		if err := call(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) changedFiles() config.Files {
	changed := tx.others
	if len(tx.log) == 0 {
		return changed
	}
	before := make(chan []byte, 1) // formatting is most of a large Store's time under the lock
	go func() { before <- tx.start.users.Format() }()
	if after := tx.users.Format(); !bytes.Equal(after, <-before) {
		changed[storename.Users] = after
	}
	tx.realms.collect(changed)
	tx.passwords.collect(changed)
	tx.tokenSecrets.collect(changed)
	tx.logouts.collect(changed)
	tx.factors.collect(changed)
	if (len(changed) > 0 || tx.recordsCatalog) && tx.catalogIsUnrecorded() {
		changed[storename.Catalog] = tx.catalog().Format()
	}
	return changed
}

// RecordCatalog stores the Manager's catalog, as any change does, so that pveum
// knows its roles. Call it at start-up in a daemon that makes no changes itself.
func (tx *Tx) RecordCatalog() error {
	if err := tx.require(ruleChangeRoles, nil); err != nil {
		return err
	}
	tx.recordsCatalog = true
	tx.done("record catalog", tx.catalog().Name())
	return nil
}

// catalogIsUnrecorded reports whether pveum would take the Store for one with
// another catalog than this Manager's.
func (tx *Tx) catalogIsUnrecorded() bool {
	recorded := privilege.PVE7()
	if data := tx.files[storename.Catalog]; data != nil {
		var err error
		if recorded, err = privilege.ParseCatalog(data); err != nil {
			return true
		}
	}
	return !bytes.Equal(recorded.Format(), tx.catalog().Format())
}
