package config

import (
	"context"
	"errors"
)

// Files maps names such as "user.cfg" and "priv/token.cfg" to their contents.
// Contents are shared, so nobody may write into them. A file has up to 256 MiB.
//
// A name is a relative path in valid UTF-8, with "/" between its parts. No part
// is empty or starts with a dot, and none holds a backslash, a colon, a control
// character or U+FFFD. The Stores of this module refuse any other name. A [Dir] is
// also bound by its file system, so do not give a file the name of another's
// folder, and do not rely on case or on parts of more than 200 bytes.
type Files map[string][]byte

// ReadFunc returns those of the named files that exist; an empty one has
// contents that are not nil. A name that ends in "/" stands for every file
// below that folder, and "/" alone for every file.
type ReadFunc func(names ...string) (Files, error)

// A Store keeps files for one or many processes. It knows names and bytes,
// nothing else. An implementation must pass the storetest suite, and may also
// be a [DeltaStore].
type Store interface {
	// Read is a ReadFunc that sees one instant, no earlier than its call.
	Read(ctx context.Context, names ...string) (Files, error)

	// Update stores the files that change returns, and removes those whose
	// contents are nil. All of that lands or none, and only if nothing that
	// change read has changed meanwhile, in any process. To get there a Store
	// may call change more than once. An error from change is returned as it
	// is. Once Update returns nil, the change is durable.
	Update(ctx context.Context, change func(read ReadFunc) (Files, error)) error

	// Watch follows the named files (not folders) until ctx ends. It calls
	// report one call at a time: first with Changed set, then after each
	// change, and at least once a second in between.
	Watch(ctx context.Context, names []string, report func(WatchEvent))
}

// WatchEvent is what a Store knows about the watched files. The zero value
// says that the Store is in reach and that nothing has changed.
type WatchEvent struct {
	// Changed says that a file may differ since the last event.
	Changed bool
	// Err says why the Store cannot tell. The watch goes on by itself.
	Err error
}

// ErrUnavailable marks a Store or a login backend that is out of reach. It is
// never a verdict on the caller.
var ErrUnavailable = errors.New("unavailable")
