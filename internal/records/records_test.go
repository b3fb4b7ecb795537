package records

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/rope"
)

func layoutWith(separator, end string) *Layout[string] {
	return &Layout[string]{
		Separator: separator,
		Format:    func(name, value string) string { return name + "=" + value + end },
		Parse: func(text string) (map[string]string, bool) {
			values := map[string]string{}
			for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\n' }) {
				name, value, ok := strings.Cut(part, "=")
				if !ok {
					return nil, false
				}
				values[name] = value
			}
			return values, true
		},
	}
}

func TestAFileIsAlwaysWhatItsValuesWouldMakeAnew(t *testing.T) {
	for _, layout := range []*Layout[string]{layoutWith(",", ""), layoutWith("", "\n")} {
		for _, names := range []int{3, 400} {
			random, values := rand.New(rand.NewPCG(1, uint64(names))), map[string]string{}
			writer := New(layout, "{\n", "}", values)
			follower, followed := writer, 0
			for range 1000 {
				before := writer.Draft().Text.Bytes()
				for range 1 + random.IntN(3) {
					name, value := fmt.Sprint("n", random.IntN(names)), fmt.Sprint(random.IntN(20))
					if random.IntN(3) == 0 {
						delete(values, name)
						writer = writer.With(name, nil)
					} else {
						values[name] = value
						writer = writer.With(name, &value)
					}
				}
				writer, _ = writer.Settled()
				fresh := New(layout, "{\n", "}", values)
				after := fresh.Draft().Text.Bytes()
				require.Equal(t, string(after), string(writer.Draft().Text.Bytes()))
				require.Equal(t, slices.Sorted(maps.Keys(values)), writer.Names("n"))

				draft := follower.Draft()
				require.NoError(t, draft.Apply(rope.Diff(before, after)))
				next, ok := follower.Follow(draft)
				if follower = fresh; ok {
					follower, _ = next.Settled()
					followed++
				}
				require.Equal(t, values, maps.Collect(follower.All()))
			}
			require.Greater(t, followed, 990)
		}
	}
}

func TestFollowTakesOnlyWhatItWouldHaveWritten(t *testing.T) {
	f := New(layoutWith(",", ""), "{", "}", map[string]string{"a": "1", "b": "2", "c": "3", "d": "4", "e": "5"})
	for _, text := range []string{"[a=1,b=2,c=3,d=4,e=5}", "{a=1,b=2,c=3,d=4,e=5}x", "{b=2,a=1,c=3,d=4,e=5}", "{a=1,b=2,c=3,d=4,e=5,a=9}", "{a=1,,b=2,c=3,d=4,e=5}", "{a,b=2,c=3,d=4,e=5}", ""} {
		draft := f.Draft()
		require.NoError(t, draft.Apply(rope.Diff(draft.Text.Bytes(), []byte(text))))
		_, ok := f.Follow(draft)
		require.False(t, ok, text)
	}
}
