package engine

// Trace collects the entries that count in an evaluation. Deciding passes nil.
type Trace struct{ Steps []Step }

// Step is an entry that was taken.
type Step struct {
	Who   *Account // the user or the token
	At    Place
	Entry Entry
	Pool  *Node // that it came through, or nil
}

func (t *Trace) len() int {
	if t == nil {
		return 0
	}
	return len(t.Steps)
}
