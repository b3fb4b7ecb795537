package storetest

import (
	"bytes"
	"context"
	"errors"
	"math"
	"testing"

	"github.com/realmgate/realmgate/config"
)

func runDeltas(t *testing.T, newStore func(t *testing.T) (a, b config.Store)) {
	for _, c := range []struct {
		name string
		run  func(t *testing.T, a, b config.DeltaStore)
	}{
		{"DeltasLeadToTheFiles", deltasLeadToFiles},
		{"DeltasAreSmall", deltasAreSmall},
		{"DeltaOfUnknownRevision", unknownRevision},
		{"DeltaRefusals", deltaRefusals},
		{"DeltaContext", deltaContext},
		{"DeltasOfRandomChanges", randomChanges},
		{"DeltasInParallel", parallelDeltas},
		{"DeltasAreWatched", watchedDeltas},
	} {
		t.Run(c.name, func(t *testing.T) {
			a, b := newStore(t)
			first, ok := a.(config.DeltaStore)
			if !ok {
				t.Skip("the Store is no DeltaStore")
			}
			c.run(t, first, b.(config.DeltaStore))
		})
	}
}

func deltasLeadToFiles(t *testing.T, a, b config.DeltaStore) {
	f := follower{names: []string{"x", "priv/y", "empty"}}
	if d := f.catchUp(t, b); !d.Afresh || len(d.Files) > 0 {
		t.Fatalf("ReadDelta of an empty Store = %+v, want no files afresh", d)
	}
	for _, step := range []struct {
		files   config.Files
		splices splices
		want    config.Files
	}{
		{config.Files{"x": []byte("abc"), "empty": {}, "other": {1}}, nil, config.Files{"x": []byte("abc"), "empty": {}}},
		{nil, splices{"x": {{Offset: 3, Insert: "\x00\xff"}, {Offset: 1, Remove: 3, Insert: "-"}}}, config.Files{"x": []byte("a-\xff"), "empty": {}}},
		{config.Files{"priv/y": []byte("12"), "empty": nil}, splices{"priv/y": {{Offset: 1, Insert: "+"}}, "x": {{Remove: 3}}}, config.Files{"x": {}, "priv/y": []byte("1+2")}},
		{config.Files{"priv/y": nil}, splices{"x": {{Insert: "new"}}}, config.Files{"x": []byte("new")}},
	} {
		before := f.revision
		written := mustWrite(t, a, step.files, step.splices)
		if d := f.catchUp(t, b); d.Revision != written || written.Number <= before.Number {
			t.Fatalf("after %v, Write returned %v and ReadDelta leads to %v", before, written, d.Revision)
		}
		f.expect(t, step.want)
		expect(t, b, step.want, f.names...)
	}
	mustPut(t, a, config.Files{"x": []byte("by Update")})
	f.catchUp(t, b)
	f.expect(t, config.Files{"x": []byte("by Update")})
	if at, d := f.revision, f.catchUp(t, a); d.Revision != at || d.Afresh || len(d.Files)+len(d.Splices) > 0 {
		t.Fatalf("ReadDelta since the last revision = %+v, want nothing", d)
	}
}

func deltasAreSmall(t *testing.T, a, b config.DeltaStore) {
	large := bytes.Repeat([]byte("a line\n"), 100_000)
	mustPut(t, a, config.Files{"large": large})
	f := follower{names: []string{"large"}}
	f.catchUp(t, b)
	mustWrite(t, a, config.Files{"other": {}}, splices{"large": {{Insert: "first\n"}}})
	if d := f.catchUp(t, b); d.Afresh || len(d.Files) > 0 || len(d.Splices) != 1 {
		t.Fatalf("one splice comes as %d files and splices of %d; afresh: %t", len(d.Files), len(d.Splices), d.Afresh)
	}
	f.expect(t, config.Files{"large": append([]byte("first\n"), large...)})
}

func unknownRevision(t *testing.T, a, b config.DeltaStore) {
	mustPut(t, a, config.Files{"x": []byte("1")})
	var rolledBack config.Revision
	refusal := errors.New("refused")
	if err := a.UpdateDelta(t.Context(), func(tx config.DeltaTx) (err error) {
		rolledBack, err = tx.Write(config.Files{"x": []byte("never")}, nil)
		return errors.Join(err, refusal)
	}); !errors.Is(err, refusal) {
		t.Fatalf("UpdateDelta = %v, want the error of its function", err)
	}
	mustPut(t, a, config.Files{"y": {}})
	last := mustWrite(t, a, config.Files{"z": {}}, nil)
	for _, since := range []config.Revision{
		rolledBack, {Number: last.Number, Mark: last.Mark + 1}, {Number: last.Number + 1, Mark: last.Mark}, {Number: -1, Mark: last.Mark},
	} {
		f := follower{names: []string{"x"}, revision: since}
		if d := f.catchUp(t, b); !d.Afresh {
			t.Errorf("ReadDelta since %v, which never was, does not start afresh", since)
		}
		f.expect(t, config.Files{"x": []byte("1")})
	}
}

func deltaRefusals(t *testing.T, a, b config.DeltaStore) {
	before := config.Files{"x": []byte("abc")}
	mustPut(t, a, config.Files{"x": before["x"], "gone": {}})
	mustPut(t, a, config.Files{"gone": nil})
	for _, list := range []splices{
		{"x": {{Offset: 4}}}, {"x": {{Offset: -1}}}, {"x": {{Offset: 1, Remove: -1}}}, {"x": {{Offset: 1, Remove: 3}}},
		{"x": {{Offset: 1, Remove: math.MaxInt}}}, {"x": {{Remove: 3}, {Offset: 1}}}, {"added": {{Offset: 1}}},
		{"absent": {{Insert: "a"}}}, {"gone": {{Insert: "a"}}}, {"../x": {{Insert: "a"}}},
	} {
		if _, err := write(t, a, config.Files{"added": {}}, list); err == nil {
			t.Errorf("Write accepted %v", list)
		}
	}
	if _, err := write(t, a, config.Files{"x": nil}, splices{"x": {{Insert: "a"}}}); err == nil {
		t.Error("Write accepted a splice of a file that it removes")
	}
	for _, name := range []string{"/", "priv/", "../x"} {
		if _, err := a.ReadDelta(t.Context(), config.Revision{}, name); err == nil {
			t.Errorf("ReadDelta accepted the name %q", name)
		}
	}
	expect(t, b, before, "/")
}

func deltaContext(t *testing.T, a, b config.DeltaStore) {
	type key struct{}
	ctx, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, "value"))
	defer cancel()
	var kept config.DeltaTx
	if err := a.UpdateDelta(ctx, func(tx config.DeltaTx) error {
		if kept = tx; tx.Context().Value(key{}) != "value" {
			t.Error("the Context is not that of the update")
		}
		return nil
	}); err != nil {
		t.Fatalf("UpdateDelta: %v", err)
	}
	if _, err := kept.Write(config.Files{"late": {}}, nil); err == nil {
		t.Error("Write worked after its run")
	}
	cancel()
	if err := a.UpdateDelta(ctx, func(tx config.DeltaTx) error {
		_, err := tx.Write(config.Files{"x": {}}, nil)
		return err
	}); !errors.Is(err, context.Canceled) {
		t.Errorf("UpdateDelta = %v, want context.Canceled", err)
	}
	if _, err := a.ReadDelta(ctx, config.Revision{}, "x"); !errors.Is(err, context.Canceled) {
		t.Errorf("ReadDelta = %v, want context.Canceled", err)
	}
	expect(t, b, nil, "/")
}
