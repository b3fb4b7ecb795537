package main

import (
	"math"
	"runtime"
	"time"
)

// loading is the cost of going from a file's bytes to the first decision.
type loading struct{ fileBytes, nanoseconds, keptBytes float64 }

func (e engine) loading(n, repeats int) loading {
	w := newWorkload(n)
	file, first := e.write(w), w.requests[:1]
	cost := loading{fileBytes: float64(len(file)), nanoseconds: math.Inf(1)}
	for range repeats {
		before, start := liveHeap(), time.Now()
		t := trial{name: e.name, decide: must(e.load(file)), requests: first}
		cost.nanoseconds = min(cost.nanoseconds, float64(time.Since(start)))
		cost.keptBytes = liveHeap() - before
		check(t.verify())
	}
	runtime.KeepAlive(file)
	return cost
}

func printLoading() {
	const small, large = 100_000, 1_000_000
	heading("Loading", "engine", "n", "file", "time", "memory kept", "time ÷ the first", "memory ÷ the first")
	base := realmgate.loading(small, 5)
	show := func(e engine, n int, cost loading) {
		row(e.name, count(n), rounded(cost.fileBytes/1e6)+" MB", duration(cost.nanoseconds), rounded(cost.keptBytes/1e6)+" MB",
			times(cost.nanoseconds/base.nanoseconds), times(cost.keptBytes/base.keptBytes))
	}
	show(realmgate, small, base)
	for _, peer := range peers {
		show(peer, small, peer.loading(small, 3))
	}
	show(realmgate, large, realmgate.loading(large, 3))
	if *withLarge {
		for _, peer := range peers {
			show(peer, large, peer.loading(large, 1))
		}
	}
}
