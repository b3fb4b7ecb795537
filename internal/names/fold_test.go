package names

import (
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
)

func TestFoldJoinsJustWhatEqualFoldDoes(t *testing.T) {
	for r := range rune(unicode.MaxRune + 1) {
		folded := foldRune(r)
		if folded != foldRune(unicode.SimpleFold(r)) || folded != r && !strings.EqualFold(string(r), string(folded)) {
			t.Fatalf("%U folds to %U", r, folded)
		}
	}
	assert.NotEqual(t, Fold("a\xff"), Fold("a\xfe"))
}

func TestFoldUserLeavesTheRealm(t *testing.T) {
	for user, want := range map[string]string{"Jo@Mail@Corp": "jo@mail@Corp", "ſam@corp": "sam@corp", "ADMİN@corp": "admİn@corp", "Jo": "Jo", "": ""} {
		assert.Equal(t, want, FoldUser(user))
	}
}
