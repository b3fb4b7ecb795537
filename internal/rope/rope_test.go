package rope_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/rope"
)

func someText(random *rand.Rand, most int) string {
	text, lineEvery := make([]byte, random.IntN(most)), []int{5, 3000}[random.IntN(2)]
	for i := range text {
		if text[i] = "ab,"[random.IntN(3)]; random.IntN(lineEvery) == 0 {
			text[i] = '\n'
		}
	}
	return string(text)
}

func spliced(text string, splices []config.Splice) string {
	for _, s := range splices {
		text = text[:s.Offset] + s.Insert + text[s.Offset+s.Remove:]
	}
	return text
}

func TestADraftIsAString(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 400 {
		start := someText(random, []int{4, 30_000}[round%2])
		draft, model := rope.New(start).Draft(), start
		for range random.IntN([]int{3, 12, 40}[round%3]) + round/399*2100 {
			reach := []int{2, 3, 20, 3000}[random.IntN(4-round/399)]
			from := random.IntN(len(model) + 1)
			to, insert := min(len(model), from+random.IntN(reach)), someText(random, reach)
			draft.Splice(from, to, insert)
			model = model[:from] + insert + model[to:]
		}
		require.Equal(t, model, string(draft.Text.Bytes()))
		require.Equal(t, start, string(draft.Before.Bytes()))
		require.Equal(t, model, spliced(start, draft.Splices()))
		require.Equal(t, model, spliced(start, rope.Diff([]byte(start), []byte(model))))
		require.Equal(t, model == start, len(draft.Splices()) == 0)

		r := draft.Text.Reader()
		for range 20 {
			from := random.IntN(len(model) + 1)
			to := from + random.IntN(len(model)-from+1)
			require.Equal(t, model[from:to], r.Slice(from, to))
			require.Equal(t, (model + "\x00")[from], r.Byte(from))
			require.Equal(t, from+strings.IndexByte(model[from:to]+"\n", '\n'), r.Next('\n', from, to))
			require.Equal(t, from+strings.LastIndexByte(model[from:to], '\n')+1, r.AfterLast('\n', from, to))
			require.Equal(t, strings.Count(model[:from], "\n")+1, r.Line(from))
			require.Equal(t, strings.LastIndexByte(model[:from], '\n')+1, r.LineStart(from))
			require.Equal(t, min(len(model), from+strings.IndexByte(model[from:]+"\n", '\n')+1), r.LineEnd(from))
		}
	}
}

func TestDiffFindsEachOfSeveralSmallChanges(t *testing.T) {
	var before, after strings.Builder
	for i := range 20_000 {
		line := fmt.Sprintf("user:u%05d@pve:1:0::::::\n", i)
		if i%3000 != 7 {
			before.WriteString(line)
		}
		if i%7000 != 99 {
			after.WriteString(line)
		}
	}
	splices := rope.Diff([]byte(before.String()), []byte(after.String()))
	require.Len(t, splices, 10)
	for _, s := range splices {
		require.Equal(t, 26, s.Remove+len(s.Insert))
	}
}

func TestASpliceOutsideItsTextIsRefused(t *testing.T) {
	for _, s := range []config.Splice{{Offset: -1}, {Offset: 4}, {Offset: 1, Remove: 3}, {Offset: 1, Remove: -1}} {
		draft := rope.New("abc").Draft()
		require.ErrorIs(t, draft.Apply([]config.Splice{s}), rope.ErrOutside)
	}
}
