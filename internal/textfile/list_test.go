package textfile

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzList(f *testing.F) {
	for _, seed := range []string{"", ",", "a", "a,b", ",a", "a,", "a,,b", "a;b", "a b", "a\u00a0b", "ü,b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		require.Equal(t, append([]string(nil), strings.FieldsFunc(s, IsListSeparator)...), List(s))
	})
}
