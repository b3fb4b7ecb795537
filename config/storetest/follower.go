package storetest

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/realmgate/realmgate/config"
)

type splices = map[string][]config.Splice

// follower has what a DeltaStore's deltas add up to.
type follower struct {
	names    []string
	revision config.Revision
	files    config.Files
}

func (f *follower) apply(d config.Delta) error {
	if d.Afresh || f.files == nil {
		f.files = config.Files{}
	}
	for name, data := range d.Files {
		if f.files[name] = data; data == nil {
			delete(f.files, name)
		}
	}
	for name, list := range d.Splices {
		for _, s := range list {
			data, exists := f.files[name]
			if !exists || s.Offset < 0 || s.Remove < 0 || s.Offset+s.Remove > len(data) {
				return fmt.Errorf("the splice %+v lies outside %q, of %d bytes", s, name, len(data))
			}
			f.files[name] = append([]byte{}, slices.Concat(data[:s.Offset], []byte(s.Insert), data[s.Offset+s.Remove:])...)
		}
	}
	f.revision = d.Revision
	return nil
}

func (f *follower) catchUp(t *testing.T, s config.DeltaStore) config.Delta {
	t.Helper()
	d, err := s.ReadDelta(t.Context(), f.revision, f.names...)
	if err == nil {
		err = f.apply(d)
	}
	if err != nil {
		t.Fatalf("ReadDelta since %v: %v", f.revision, err)
	}
	return d
}

func (f *follower) expect(t *testing.T, want config.Files) {
	t.Helper()
	if !maps.EqualFunc(f.files, want, bytes.Equal) {
		t.Fatalf("the deltas up to %v give %.60q, want %.60q", f.revision, f.files, want)
	}
}

func write(t *testing.T, s config.DeltaStore, files config.Files, list splices) (revision config.Revision, err error) {
	err = s.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
		revision, err = tx.Write(files, list)
		return err
	})
	return revision, err
}

func mustWrite(t *testing.T, s config.DeltaStore, files config.Files, list splices) config.Revision {
	t.Helper()
	revision, err := write(t, s, files, list)
	if err != nil {
		t.Fatalf("UpdateDelta: %v", err)
	}
	return revision
}
