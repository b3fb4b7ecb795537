package authority

import (
	"slices"
	"testing"
)

func RuleNames() (names []string) {
	for _, r := range rules {
		names = append(names, r.name)
	}
	return names
}

// TakeOut is not for parallel tests.
func TakeOut(t *testing.T, name string) {
	all := rules
	rules = slices.DeleteFunc(slices.Clone(all), func(r rule) bool { return r.name == name })
	t.Cleanup(func() { rules = all })
}

func SetMostDelegated(t *testing.T, bytes int) {
	before := mostDelegated
	mostDelegated = bytes
	t.Cleanup(func() { mostDelegated = before })
}
