package acl

import "slices"

func contains(sorted []uint32, number uint32) bool {
	_, found := slices.BinarySearch(sorted, number)
	return found
}

func findEntry(entries []entry, member uint32) (entry, bool) {
	for len(entries) > 1 {
		if half := len(entries) / 2; entries[half].member <= member {
			entries = entries[half:]
		} else {
			entries = entries[:half]
		}
	}
	if len(entries) == 0 {
		return entry{}, false
	}
	return entries[0], entries[0].member == member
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
