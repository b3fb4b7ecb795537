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

// take notes an entry if it gives anything, and returns what it gives.
func (t *Trace) take(gives Holding, who *Account, at Place, e Entry) Holding {
	if t != nil && gives != 0 {
		t.Steps = append(t.Steps, Step{Who: who, At: at, Entry: e})
	}
	return gives
}

func (t *Trace) markPool(first int, pool *Node) {
	for i := first; i < t.len(); i++ {
		t.Steps[i].Pool = pool
	}
}
