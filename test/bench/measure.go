package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"
)

// trial is one thing to time.
type trial struct {
	name     string
	decide   decider
	requests []request
}

func (t trial) verify() error {
	for i := range t.requests {
		if r := &t.requests[i]; t.decide(r) != r.allowed {
			return fmt.Errorf("%s gives the wrong answer to %+v", t.name, *r)
		}
	}
	return nil
}

func (t trial) pass() (allowed int) {
	for i := range t.requests {
		if t.decide(&t.requests[i]) {
			allowed++
		}
	}
	return allowed
}

// sample returns the mean nanoseconds per request, over whole passes.
func (t trial) sample(least time.Duration) float64 {
	start, passes := time.Now(), 0
	for passes == 0 || time.Since(start) < least {
		t.pass()
		passes++
	}
	return float64(time.Since(start)) / float64(passes*len(t.requests))
}

func (t trial) allocations() float64 {
	var before, after runtime.MemStats
	least := math.Inf(1)
	for range 3 { // the count is the whole process's
		runtime.ReadMemStats(&before)
		t.pass()
		runtime.ReadMemStats(&after)
		least = min(least, float64(after.Mallocs-before.Mallocs)/float64(len(t.requests)))
	}
	return least
}

const (
	rounds = 5
	// The best of many short samples counts, which a neighbour on the machine is less
	// likely to spoil than one long one.
	turns      = 5 // in each round
	turnTime   = 60 * time.Millisecond
	sampleTime = 2 * time.Millisecond
)

// race returns each trial's best nanoseconds per request. The trials take turns,
// so that a busy moment on the machine does not fall on one alone.
func race(trials ...trial) []float64 {
	best := slices.Repeat([]float64{math.Inf(1)}, len(trials))
	for range rounds {
		runtime.GC() // nobody pays for what the round before left behind
		for turn := range turns * len(trials) {
			i := turn % len(trials)
			for start := time.Now(); time.Since(start) < turnTime; {
				best[i] = min(best[i], trials[i].sample(sampleTime))
			}
		}
	}
	return best
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // pools are emptied in two steps
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
