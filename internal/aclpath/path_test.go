package aclpath_test

import (
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/aclpath"
)

func TestMeant(t *testing.T) {
	for typed, want := range map[string]string{
		"/": "", "/vms/100": "", "/tool": "", "/dns": "", "/jobs/node": "", "/access/realm/groups": "",
		"/vm/100": "/vms/100", "/VMs": "/vms", "/node/n1": "/nodes/n1", "/pools/a": "/pool/a", "/storgaes": "/storage",
		"/access/realms/pve": "/access/realm/pve", "/acess/group/g": "/access/groups/g",
	} {
		assert.Equal(t, want, aclpath.Meant(typed, []string{"/", "/nodes", "/sdn", "/storage", "/vms"}), typed)
	}
}

func FuzzClean(f *testing.F) {
	for _, seed := range []string{"/", "vms//100/", "/a/../b", "/ü/ x", "/a\xff", "/a-b", strings.Repeat("/a", 65)} {
		f.Add(seed, "/a/b")
	}
	f.Fuzz(func(t *testing.T, text, otherText string) {
		clean, err := aclpath.Clean(text)
		if err != nil {
			return
		}
		require.Equal(t, path.Clean("/"+text), clean)
		require.NotContains(t, strings.Split(text, "/"), "..")
		require.LessOrEqual(t, len(clean), aclpath.MaxBytes)
		require.LessOrEqual(t, strings.Count(clean, "/"), aclpath.MaxSegments)
		again, err := aclpath.Clean(clean)
		require.NoError(t, err)
		require.Equal(t, clean, again)
		require.NotEqual(t, clean, aclpath.Meant(clean, []string{"/vms"}))

		if other, err := aclpath.Clean(otherText); err == nil {
			segments := func(p string) []string { return strings.FieldsFunc(p, func(r rune) bool { return r == '/' }) }
			a, b := segments(clean), segments(other)
			require.Equal(t, slices.Compare(a, b), max(-1, min(1, aclpath.Compare(clean, other))))
			require.Equal(t, len(b) <= len(a) && slices.Equal(a[:len(b)], b), aclpath.Within(clean, other))
		}
	})
}
