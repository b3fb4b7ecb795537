package acl

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestIndexTellsApartNamesWithTheSameHash(t *testing.T) {
	x := newIndex[int](0)
	x.seeds = seeds{} // a name with 8 zero bytes at either end now has the hash 0
	var names []string
	for length := 1; length <= 40; length++ {
		names = append(names, strings.Repeat("\x00", length))
		for i := range length {
			names = append(names, strings.Repeat("\x00", i)+"a"+strings.Repeat("\x00", length-i-1))
		}
	}
	for i, name := range names {
		_, found := x.find(name)
		require.False(t, found, "%q", name)
		x.add(name, i)
	}
	for i, name := range names {
		number, found := find(&x, []byte(name))
		require.True(t, found)
		require.Equal(t, i, *x.at(number))
		require.Equal(t, name, x.name(number))
	}
}

func TestIndexGrowsAndShrinks(t *testing.T) {
	const count = 20_000
	for _, expected := range []int{0, count, 10 * count} {
		x := newIndex[struct{}](expected)
		for i := range count {
			x.add(fmt.Sprint("/vms/", i), struct{}{})
		}
		x.trim()
		assert.LessOrEqual(t, cap(x.records), 2*count)
		for i := range 2 * count {
			number, found := x.find(fmt.Sprint("/vms/", i))
			require.Equal(t, i < count, found && number == uint32(i))
			require.Equal(t, i < count, found)
		}
	}
}

func TestRecordsFillOneCacheLine(t *testing.T) {
	assert.EqualValues(t, 64, reflect.TypeFor[record[account]]().Size())
	assert.EqualValues(t, 64, reflect.TypeFor[record[node]]().Size())
}
