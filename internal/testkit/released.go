package testkit

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// StillHas fails unless present has all that a file lists, in lines of the form
// "name: word word". It may have more.
func StillHas(t *testing.T, file string, present map[string][]string) {
	data, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NotEmpty(t, data)
	for line := range strings.Lines(string(data)) {
		name, words, _ := strings.Cut(line, ":")
		if now, exists := present[name]; assert.True(t, exists, "%s is gone", name) {
			assert.Subset(t, now, strings.Fields(words), name)
		}
	}
}
