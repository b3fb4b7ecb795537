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

// A mark is one of 64 bits, chosen by a member's number. A stop whose entries share
// no mark with an account has none for it.
func mark(member uint32) uint64 { return 1 << (member % 64) }

func marksOf(members []uint32) (marks uint64) {
	for _, member := range members {
		marks |= mark(member)
	}
	return marks
}

// marks returns those of an account, its groups, and the built-in groups.
func (a *Account) marks() uint64 {
	marks := mark(a.ID) | mark(usersMember) | mark(anyoneMember)
	if a.Word&manyGroups != 0 {
		return marks | a.Value.Data.more.marks
	}
	return marks | marksOf(a.Value.Data.few[:a.Word>>fewShift])
}
