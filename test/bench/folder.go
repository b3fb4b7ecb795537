package main

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// bareRewrite is the least that replaces a file for good: a write, a sync and a rename.
func bareRewrite(dir string, data []byte) *changer {
	return &changer{holds: func(int) bool { return true }, change: func(int) error {
		file, folder := must(os.Create(filepath.Join(dir, "staged"))), must(os.Open(dir))
		return errors.Join(second(file.Write(data)), file.Sync(), file.Close(), os.Rename(file.Name(), filepath.Join(dir, "bare")), folder.Sync(), folder.Close())
	}}
}

// timeFolder returns the nanoseconds of a bare rewrite, a grant, a token, 100 shares, and following a grant.
func timeFolder(n, each int) []float64 {
	w, dir := newWorkload(n), must(os.MkdirTemp("", "bench-"))
	defer os.RemoveAll(dir)
	files := w.fullFiles()
	fill(config.Dir(dir), files)
	m := openQuietly(config.Dir(dir), false)
	defer m.Close()
	shares := step{"100 shares", func(tx *access.Tx, i int) (err error) {
		for j := 0; j < 100 && err == nil; j++ {
			err = tx.Grant(w.grant(100*i + j + n/2))
		}
		return err
	}}
	grants := w.steps()[0].by(m, func(int) *access.Admin { return m.Admin() })
	best := raceChanges(each, bareRewrite(dir, files["user.cfg"]), grants,
		w.ownToken().by(m, func(i int) *access.Admin { return m.As(w.user(i)) }), shares.by(m, func(int) *access.Admin { return m.As(owner) }))

	// It does not poll, so that the time is that of one read.
	other, following := openQuietly(config.Dir(dir, config.PollEvery(time.Hour)), false), math.Inf(1)
	defer other.Close()
	for range 2 + each {
		grants.run(1, 1)
		start := time.Now()
		check(other.WaitFor(context.Background(), m.Revision()))
		following = min(following, float64(time.Since(start)))
		if user, path := w.pair(int(grants.made.Load())); !other.Checker().Allowed(user, path, privilege.VMAllocate) {
			panic("a change has not been followed")
		}
	}
	return append(best, following)
}

func printFolder() {
	heading("One change on a Dir", "n", "bare rewrite", "a grant", "a user's own token", "a delegate's 100 grants", "another Manager follows")
	for _, n := range []int{1000, 10_000, 100_000} {
		t := timeFolder(n, 5)
		row(count(n), duration(t[0]), duration(t[1])+" ("+times(t[1]/t[0])+")", duration(t[2])+" ("+times(t[2]/t[0])+")",
			duration(t[3])+" ("+times(t[3]/t[1])+" one)", duration(t[4]))
	}
}
