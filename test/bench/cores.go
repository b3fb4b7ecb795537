package main

import (
	"context"
	"sync"
	"time"

	"github.com/realmgate/realmgate/acl"
)

// throughput returns the decisions per second of some goroutines together, while
// background runs beside them.
func throughput(t trial, goroutines int, background func(context.Context)) (sum float64) {
	ctx, stop := context.WithCancel(context.Background())
	var deciding, beside sync.WaitGroup
	beside.Go(func() { background(ctx) })
	rates := make([]float64, goroutines)
	for i := range rates {
		deciding.Go(func() { rates[i] = float64(time.Second) / t.sample(500*time.Millisecond) })
	}
	deciding.Wait()
	stop()
	beside.Wait()
	for _, rate := range rates {
		sum += rate
	}
	return sum
}

func every(interval time.Duration, act func()) func(context.Context) {
	return func(ctx context.Context) {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
				act()
			}
		}
	}
}

func printCores() {
	heading("Two cores, at n = 10,000", "meanwhile", "one goroutine", "two goroutines", "two ÷ one")
	w := newWorkload(10_000)
	file := w.userCfg()
	checker, spare := acl.NewChecker(must(compile(file))), must(compile(file))
	t := trial{name: "realmgate", decide: allowedBy(checker), requests: w.requests}
	for _, load := range []struct {
		name string
		run  func(context.Context)
	}{
		{"nothing", func(context.Context) {}},
		{"the policy is swapped every 10 ms", every(10*time.Millisecond, func() { spare = checker.Swap(spare) })},
		{"the file is parsed, compiled and swapped in every 240 ms", every(240*time.Millisecond, func() { checker.Swap(must(compile(file))) })},
	} {
		var one, two float64
		for range 5 {
			one, two = max(one, throughput(t, 1, load.run)), max(two, throughput(t, 2, load.run))
		}
		check(t.verify())
		row(load.name, rounded(one/1e6)+" million/s", rounded(two/1e6)+" million/s", times(two/one))
	}
}
