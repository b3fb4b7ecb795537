package names

import (
	"iter"
	"strings"
)

// Near reports whether a is within the given number of edits of b, in any case.
func Near(a, b string, edits int) bool { return distance(a, b, edits) <= edits }

// DidYouMean returns ` (did you mean X?)` for the known name closest to name,
// or "" if none is close. A known name that name only begins counts as close.
func DidYouMean[S ~string](name S, known iter.Seq[S]) string {
	const most = 2
	best, bestScore := "", most+2
	for k := range known {
		typed, candidate := string(name), string(k)
		score := distance(typed, candidate, most)
		if score > most || score >= len(typed) {
			if len(typed) < 3 || len(typed) > len(candidate) || !strings.EqualFold(typed, candidate[:len(typed)]) {
				continue
			}
			score = most + 1
		}
		if score < bestScore || score == bestScore && candidate < best {
			best, bestScore = candidate, score
		}
	}
	if best == "" {
		return ""
	}
	return " (did you mean " + best + "?)"
}

// distance counts insertions, deletions, changes and swaps of neighbours. Past
// most, it only says so.
func distance(first, second string, most int) int {
	if max(len(first), len(second)) > 4*(min(len(first), len(second))+most) {
		return most + 1
	}
	a, b := []rune(strings.ToLower(first)), []rune(strings.ToLower(second))
	if max(len(a)-len(b), len(b)-len(a)) > most {
		return most + 1
	}
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		before, last, row = last, row, before
		row[0] = i
		for j := 1; j <= len(b); j++ {
			change := last[j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			row[j] = min(change, last[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], before[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
