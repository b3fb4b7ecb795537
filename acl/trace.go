package acl

// trace collects the entries that count in an evaluation. Deciding passes nil.
type trace struct{ steps []step }

type step struct {
	who   uint32 // the user or the token
	at    place
	entry entry
	pool  uint32 // the node of the pool that it came through, or noNode
}

func (t *trace) len() int {
	if t == nil {
		return 0
	}
	return len(t.steps)
}

// take notes an entry if it gives anything, and returns what it gives.
func (t *trace) take(gives holding, who uint32, at place, e entry) holding {
	if t != nil && gives != 0 {
		t.steps = append(t.steps, step{who: who, at: at, entry: e, pool: noNode})
	}
	return gives
}

func (t *trace) markPool(first int, pool uint32) {
	for i := first; i < t.len(); i++ {
		t.steps[i].pool = pool
	}
}
