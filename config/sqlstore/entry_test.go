package sqlstore

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzEntries(f *testing.F) {
	f.Add([]byte("hello"), []byte{1, 2, 1, 'a'}, int64(4))
	f.Add([]byte("hello"), []byte{9, 0, 1, 'a'}, int64(6))
	f.Fuzz(func(t *testing.T, file, row []byte, size int64) {
		first := wholeEntry("a", append([]byte{}, file...))
		entries := []entry{first, {name: "a", tip: tip{spliced, size, rowWeight + int64(len(row))}, data: row}}
		got, err := contentsOf(entries)
		if err != nil {
			return
		}
		splices, err := splicesOf(entries)
		require.NoError(t, err)
		want := string(file)
		for _, s := range splices {
			want = want[:s.Offset] + s.Insert + want[s.Offset+s.Remove:]
		}
		require.Equal(t, want, string(got))
		require.EqualValues(t, size, len(got))

		again, err := splicedEntry("a", first.tip, splices)
		require.NoError(t, err)
		decoded, err := splicesOf([]entry{first, again})
		require.NoError(t, err)
		require.Equal(t, splices, decoded)
	})
}
