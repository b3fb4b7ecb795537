package main

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
)

func TestEnginesAgree(t *testing.T) {
	w := newWorkload(100)
	for _, e := range append([]engine{realmgate}, peers...) {
		prepared, err := e.prepare(w)
		require.NoError(t, err)
		assert.InDelta(t, requestCount/2, prepared.pass(), requestCount/8, "%s allows about half", e.name)
	}
}

func TestWrongAnswersAreCaught(t *testing.T) {
	assert.ErrorContains(t, floor(newWorkload(100)).verify(), "wrong answer")
}

func TestTreesAndShapesAnswerRightlyWithoutAllocating(t *testing.T) {
	for _, trial := range slices.Concat(treeTrials(newWorkload(100)), mapped(shapes, shape.trial), newTenants(1000).trials()[1:], agedTrials(100, 1000)) {
		require.NotEmpty(t, trial.requests)
		assert.NoError(t, trial.verify())
		assert.Zero(t, testing.AllocsPerRun(1, func() { trial.pass() }), trial.name)
	}
}

func TestGuardLetsEveryCredentialThrough(t *testing.T) {
	trials, stop := guardTrials(newWorkload(100), 2)
	defer stop()
	require.Equal(t, []int{2, 2, 2, 2, 2 * freshTickets}, mapped(trials, func(t trial) int { return len(t.requests) }))
	for _, trial := range trials {
		assert.NoError(t, trial.verify())
	}
}

// The benchmarks are for profiles; the command prints the figures.

func (t trial) benchmark(b *testing.B) {
	for i := 0; b.Loop(); i++ {
		if i == len(t.requests) {
			i = 0
		}
		t.decide(&t.requests[i])
	}
}

func BenchmarkAllowed(b *testing.B) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n), func(b *testing.B) { must(realmgate.prepare(newWorkload(n))).benchmark(b) })
	}
}

func BenchmarkTree(b *testing.B) {
	for _, t := range treeTrials(newWorkload(10_000)) {
		b.Run(t.name, t.benchmark)
	}
}

func BenchmarkShape(b *testing.B) {
	for _, s := range shapes {
		b.Run(s.name, func(b *testing.B) { s.trial().benchmark(b) })
	}
}

func BenchmarkAged(b *testing.B) {
	for _, t := range agedTrials(10_000, manyChanges) {
		b.Run(t.name, t.benchmark)
	}
}

func BenchmarkTenants(b *testing.B) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for _, t := range newTenants(n).trials() {
				b.Run(t.name, t.benchmark)
			}
		})
	}
}

func BenchmarkGuard(b *testing.B) {
	trials, stop := guardTrials(newWorkload(10_000), guardCallers)
	defer stop()
	for _, t := range trials {
		b.Run(t.name, t.benchmark)
	}
}

func BenchmarkLoad(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			file := newWorkload(n).userCfg()
			for b.Loop() {
				must(compile(file))
			}
		})
	}
}

func BenchmarkDiff(b *testing.B) {
	w := newWorkload(100_000)
	file := w.userCfg()
	for _, q := range questions(w) {
		if q.added != nil {
			b.Run(q.name, func(b *testing.B) {
				before, after := must(compile(file)), must(compile(slices.Concat(file, q.added)))
				for b.Loop() {
					q.ask(before, after)
				}
			})
		}
	}
}

func TestEachKindOfChangeLands(t *testing.T) {
	w := newWorkload(1000)
	for _, times := range [][]float64{timeDeltas(1000, 1), timeDelegated(w, false), timeDelegated(w, true), timeFolder(1000, 1)} {
		assert.Positive(t, slices.Min(times))
	}
}

func BenchmarkChange(b *testing.B) {
	w := newWorkload(100_000)
	m, _ := openVoid(w, false)
	defer m.Close()
	for _, s := range w.steps() {
		c := s.by(m, func(int) *access.Admin { return m.Admin() })
		c.run(1, 2)
		b.Run(s.name, func(b *testing.B) {
			for b.Loop() {
				check(c.change(int(c.made.Add(1))))
			}
		})
	}
}

func BenchmarkDelegated(b *testing.B) {
	w := newWorkload(100_000)
	m, _ := openVoid(w, true)
	defer m.Close()
	steps := w.delegated()
	for _, s := range steps[:len(steps)-1] {
		c := s.by(m, func(int) *access.Admin { return m.As(owner) })
		c.run(1, 2)
		b.Run(s.name, func(b *testing.B) {
			for b.Loop() {
				check(c.change(int(c.made.Add(1))))
			}
		})
	}
}
