// Package testkit holds what the tests of several packages share.
package testkit

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// Property is rapid.Check with a fixed seed, unless -rapid.seed gives another.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("20260101"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}
