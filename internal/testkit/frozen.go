package testkit

import (
	"compress/gzip"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// FrozenDatabase returns one of the databases in the folder sql-1 of testdata,
// unpacked, and the files that it holds: those of store-1, an empty one and one
// in chunks. Two writers have made them, by entries of every kind and a fold.
func FrozenDatabase(t *testing.T, testdata, name string) (database []byte, files map[string][]byte) {
	packed, err := os.Open(filepath.Join(testdata, "sql-1", name+".gz"))
	require.NoError(t, err)
	defer packed.Close()
	unpacked, err := gzip.NewReader(packed)
	require.NoError(t, err)
	database, err = io.ReadAll(unpacked)
	require.NoError(t, err)

	files = map[string][]byte{"empty": {}, "large": []byte("first\n" + strings.Repeat("0123456789abcde\n", 40_000) + "last\x00\xff\n")}
	store1 := os.DirFS(filepath.Join(testdata, "store-1"))
	require.NoError(t, fs.WalkDir(store1, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[path], err = fs.ReadFile(store1, path)
		}
		return err
	}))
	return database, files
}
