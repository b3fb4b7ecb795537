package config

import (
	"context"
	"errors"
	"strconv"
	"strings"
)

// DeltaStore is a Store that also keeps and hands out changes, so that neither a
// writer nor a follower has to move whole files. A Manager uses these methods
// if its Store has them. They are other ways to the same files: what they write,
// Read returns and Watch reports, and the other way round.
type DeltaStore interface {
	Store

	// ReadDelta returns what has become of the named files (not folders) since a
	// revision, as of one instant no earlier than its call. If the Store does not
	// know the revision, or no longer, the Delta starts afresh.
	ReadDelta(ctx context.Context, since Revision, names ...string) (Delta, error)

	// UpdateDelta is Update for a change that writes through tx. Calls of change
	// take turns, in all processes, and each sees what the one before it wrote.
	// Several may share a commit, so what one sees may yet be rolled back, and it
	// is then rolled back too.
	UpdateDelta(ctx context.Context, change func(tx DeltaTx) error) error
}

// DeltaTx is one run of a change in a [DeltaStore]. It ends with that run.
type DeltaTx interface {
	// Context is that of the update, with whatever the Store adds for its own users.
	Context() context.Context
	// Revision is that of the files which this run sees.
	Revision() Revision
	// Read is a ReadFunc.
	Read(names ...string) (Files, error)
	// ReadDelta is that of the Store, up to Revision.
	ReadDelta(since Revision, names ...string) (Delta, error)
	// Write stores files as Update does, and then makes the splices, each of which
	// must lie within a file that exists. It returns the revision that the Store
	// has if this run is committed. A run calls it once at most, and then reads no more.
	// If it fails, so does the run.
	Write(files Files, splices map[string][]Splice) (Revision, error)
}

// Revision names one state of a [DeltaStore]. The zero value is none. Its text
// is no secret, and needs no escaping in a URL or a cookie.
type Revision struct {
	// Number grows with each change.
	Number int64
	// Mark is random, which tells apart the states that get the same Number after
	// a rollback, or after the Store is restored from a backup. Revisions with
	// different Numbers may share it.
	Mark int64
}

// String returns text such as "42-1y2p0ij32e8e7", or "" for the zero value.
func (r Revision) String() string {
	if r == (Revision{}) {
		return ""
	}
	return strconv.FormatInt(r.Number, 10) + "-" + strconv.FormatUint(uint64(r.Mark), 36)
}

// MarshalText returns what String does.
func (r Revision) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads what String returns, and nothing else.
func (r *Revision) UnmarshalText(text []byte) error {
	numberText, markText, _ := strings.Cut(string(text), "-")
	number, _ := strconv.ParseInt(numberText, 10, 64) // what does not parse does not come back either
	mark, _ := strconv.ParseUint(markText, 36, 64)
	parsed := Revision{Number: number, Mark: int64(mark)}
	if parsed.String() != string(text) {
		return errors.New("invalid revision")
	}
	*r = parsed
	return nil
}

// Delta leads from one revision of some files to another.
type Delta struct {
	Revision Revision // where it leads
	// Afresh says that it leads there from no files at all.
	Afresh bool
	// Files come first. Each replaces a file, or if it is nil removes it. After a
	// long time, a Store may list a file that was absent all along.
	Files Files
	// Splices then change files in part, each splice the result of the one before it.
	Splices map[string][]Splice
}

// Splice puts Insert in place of the Remove bytes at Offset.
type Splice struct {
	Offset, Remove int
	Insert         string
}
