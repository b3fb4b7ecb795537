// Command bench runs one workload through realmgate and its peers, checks their
// answers, and prints the tables of docs/performance.md as Markdown.
package main

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
)

var withLarge = flag.Bool("large", false, "also run every engine at n = 1,000,000, which takes minutes and gigabytes")

type table struct {
	name  string
	print func()
}

var tables = []table{
	{"decisions", printDecisions},
	{"trees", printTrees},
	{"shapes", printShapes},
	{"aged", printAged},
	{"tenants", printTenants},
	{"cores", printCores},
	{"guard", printGuard},
	{"questions", printQuestions},
	{"loading", printLoading},
	{"deltas", printDeltas},
	{"delegation", printDelegation},
	{"folder", printFolder},
	{"sql-changes", printSQLChanges},
	{"sql-nodes", printSQLNodes},
	{"sql-opening", printSQLOpening},
}

func main() {
	names := mapped(tables, func(t table) string { return t.name })
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: go run . [-large] [%s]...\n", strings.Join(names, "|"))
		flag.PrintDefaults()
	}
	flag.Parse()
	if slices.ContainsFunc(flag.Args(), func(name string) bool { return !slices.Contains(names, name) }) {
		flag.Usage()
		os.Exit(2)
	}
	if *withLarge {
		sizes = append(sizes, 1_000_000)
	}
	fmt.Printf("Measured on %s, %d cores, %s/%s, %s.\n", processor(), runtime.GOMAXPROCS(0), runtime.GOOS, runtime.GOARCH, runtime.Version())
	for _, t := range tables {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), t.name) {
			t.print()
		}
	}
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return "an unknown processor"
}
