package main

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
)

func TestChangesReachTheDatabase(t *testing.T) {
	in := sqliteWith("OFF").install(newWorkload(100))
	defer in.close()
	m := in.node()
	for _, c := range []*changer{in.casbinGrants(), in.grants(m), in.tokens(m)} {
		c.run(4, 30)
		require.True(t, c.holds(120))
		require.False(t, c.holds(121))
	}
	other := in.node()
	require.True(t, in.grants(other).holds(120))
	require.Len(t, revocations([]*access.Manager{m, other}, 2), 2)
	folder, database := in.opening()
	require.Positive(t, min(folder, database))
}

func BenchmarkSQL(b *testing.B) {
	for _, d := range databases() {
		b.Run(d.name, func(b *testing.B) {
			in := d.install(newWorkload(100_000))
			defer in.close()
			m := in.node()
			for name, c := range map[string]*changer{"grant": in.grants(m), "token": in.tokens(m)} {
				c.run(1, 1)
				for _, goroutines := range []int{1, 16} {
					b.Run(fmt.Sprint(name, "/", goroutines), func(b *testing.B) { c.run(goroutines, b.N/goroutines+1) })
				}
			}
		})
	}
}
