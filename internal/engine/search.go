package engine

// These searches halve a range by arithmetic. Which half holds a member is a coin
// toss, so a branch would be mispredicted half the time.

// notAbove returns all ones if a <= b, and else 0.
func notAbove(a, b uint32) int { return int((int64(a) - int64(b) - 1) >> 63) }

func contains(sorted []uint32, number uint32) bool {
	if len(sorted) == 0 {
		return false
	}
	at := 0
	for n := len(sorted); n > 1; n -= n >> 1 {
		at += n >> 1 & notAbove(sorted[at+n>>1], number)
	}
	return sorted[at] == number
}

func findEntry(entries []Entry, member uint32) (Entry, bool) {
	if len(entries) == 0 {
		return Entry{}, false
	}
	at := 0
	for n := len(entries); n > 1; n -= n >> 1 {
		at += n >> 1 & notAbove(entries[at+n>>1].Member, member)
	}
	return entries[at], entries[at].Member == member
}

// visitCommon visits what two sorted lists share.
func visitCommon(a, b []uint32, visit func(uint32)) {
	if len(b) < len(a) {
		a, b = b, a
	}
	for _, number := range a {
		if contains(b, number) {
			visit(number)
		}
	}
}
