package config_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func bareRewrite(b *testing.B, path string, data []byte) {
	file, err := os.Create(path + ".new")
	require.NoError(b, err)
	_, err = file.Write(data)
	require.NoError(b, err)
	require.NoError(b, file.Sync())
	require.NoError(b, file.Close())
	require.NoError(b, os.Rename(file.Name(), path))
}

// BenchmarkDirUpdate is the Store's part of a one-line change at 100,000 users: an
// Update, and the Read after it. In turn with that it times a bare write, sync
// and rename of the same files, and another handle's Read. It reports medians.
func BenchmarkDirUpdate(b *testing.B) {
	var versions [2]config.Files
	var users, tokens []byte
	for i := range 100_000 {
		users = fmt.Appendf(users, "user:u%06d@pve:1:0:First:Last:u%06[1]d@example.org:::\nacl:1:/vms/%[1]d:u%06[1]d@pve:PVEVMUser:\n", i)
		if i%3 == 0 {
			tokens = fmt.Appendf(tokens, "u%06d@pve!api sha256:%064[1]x\n", i)
		}
	}
	versions[0] = config.Files{"user.cfg": users, "priv/token.cfg": tokens}
	versions[1] = config.Files{}
	for name, data := range versions[0] {
		versions[1][name] = bytes.Replace(data, []byte("u050001@"), []byte("changed@"), 1)
	}
	all := []string{"user.cfg", "priv/token.cfg"}
	for count := 1; count <= len(all); count++ {
		b.Run(fmt.Sprint("files=", count), func(b *testing.B) {
			root, bare := b.TempDir(), b.TempDir()
			store, other := config.Dir(root), config.Dir(root)
			require.NoError(b, store.Update(b.Context(), func(config.ReadFunc) (config.Files, error) { return versions[1], nil }))
			times := map[string][]time.Duration{}
			timed := func(what string, do func()) {
				start := time.Now()
				do()
				times[what] = append(times[what], time.Since(start))
			}
			read := func(store config.Store) {
				_, err := store.Read(b.Context(), all...)
				require.NoError(b, err)
			}
			for i := 0; b.Loop(); i++ {
				next := config.Files{}
				for _, name := range all[:count] {
					next[name] = versions[i%2][name]
				}
				timed("update", func() {
					require.NoError(b, store.Update(b.Context(), func(read config.ReadFunc) (config.Files, error) {
						_, err := read(all...)
						return next, err
					}))
					read(store)
				})
				timed("other-read", func() { read(other) })
				timed("bare", func() {
					for name, data := range next {
						bareRewrite(b, filepath.Join(bare, filepath.Base(name)), data)
					}
				})
			}
			for what, list := range times {
				slices.Sort(list)
				b.ReportMetric(list[len(list)/2].Seconds()*1000, what+"-ms")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
