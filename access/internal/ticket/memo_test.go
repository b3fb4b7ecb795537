package ticket

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestMemoKnowsOnlyWhatItKeptAndOnlyInTime(t *testing.T) {
	var memo Memo[string]
	issued := time.Unix(1_800_000_000, 0)
	const count = 4 * len(memo.slots) // so that slots are shared
	for i := range count {
		memo.Keep("value "+strconv.Itoa(i), strconv.Itoa(i), issued)
	}
	for i := range 2 * count {
		if user, ok := memo.Find("value "+strconv.Itoa(i), issued, issued); ok {
			assert.Equal(t, strconv.Itoa(i), *user)
		}
	}
	for age, want := range map[time.Duration]bool{-Skew - time.Second: false, -Skew: true, Lifetime - time.Second: true, Lifetime: false} {
		_, ok := memo.Find("value "+strconv.Itoa(count-1), issued.Add(age), issued)
		assert.Equal(t, want, ok, age)
	}
	_, ok := memo.Find("value "+strconv.Itoa(count-1), issued, issued.Add(Lifetime))
	assert.False(t, ok, "the clock has gone back")
}
