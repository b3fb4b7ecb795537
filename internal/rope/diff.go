package rope

import (
	"bytes"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/persist"
)

// Diff returns splices that lead from one file to the other, from the first byte
// to the last. They are small if the files differ in a few places.
func Diff(before, after []byte) (splices []config.Splice) {
	for _, h := range diff(nil, before, after, 0, 0) {
		splices = append(splices, config.Splice{Offset: h.NewFrom, Remove: h.To - h.From, Insert: string(after[h.NewFrom:h.NewTo])})
	}
	return splices
}

const (
	anchorBytes = 96   // a line or two, which is rarely in a file twice
	anchorDrift = 4096 // how far it is looked for, beyond what the lengths suggest
	anchorTries = 4
)

// diff cuts both files where they share an anchor. A wrong anchor makes the
// hunks larger, never wrong.
func diff(hunks []Hunk, a, b []byte, from, newFrom int) []Hunk {
	head, tail := commonEnds(a, b)
	// A line that comes or goes often starts as the next one does, which may be long.
	if start := bytes.LastIndexByte(a[:head], '\n') + 1; head+tail == min(len(a), len(b)) && head-start < anchorDrift &&
		bytes.Equal(a[len(a)-tail-(head-start):len(a)-tail], b[len(b)-tail-(head-start):len(b)-tail]) {
		head, tail = start, tail+head-start
	}
	a, b, from, newFrom = a[head:len(a)-tail], b[head:len(b)-tail], from+head, newFrom+head
	if len(a) == 0 && len(b) == 0 {
		return hunks
	}
	for try := 0; try < anchorTries && min(len(a), len(b)) >= 4*anchorBytes; try++ {
		at := len(a) * (anchorTries - try) / (2 * anchorTries)
		other, drift := at+len(b)-len(a), anchorDrift<<(3*try)
		low, high := max(0, min(at, other)-drift), min(len(b), max(at, other)+drift)
		if found := bytes.Index(b[low:high], a[at:at+anchorBytes]); found >= 0 {
			found += low
			hunks = diff(hunks, a[:at], b[:found], from, newFrom)
			return diff(hunks, a[at:], b[found:], from+at, newFrom+found)
		}
	}
	return append(hunks, Hunk{from, from + len(a), newFrom, newFrom + len(b)})
}

// commonEnds returns how many bytes two texts share at their start, and then at their end.
func commonEnds[T persist.Text](a, b T) (head, tail int) {
	n := min(len(a), len(b))
	for _, step := range [...]int{4096, 64, 1} {
		for head+step <= n && string(a[head:head+step]) == string(b[head:head+step]) {
			head += step
		}
	}
	for _, step := range [...]int{4096, 64, 1} {
		for head+tail+step <= n && string(a[len(a)-tail-step:len(a)-tail]) == string(b[len(b)-tail-step:len(b)-tail]) {
			tail += step
		}
	}
	return head, tail
}
