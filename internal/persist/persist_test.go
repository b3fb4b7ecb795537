package persist

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sort"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

type number int

func (n number) Size() Size { return Size{1, int(n) % 5, int(n) % 2, int(n) % 2} }

func TestListIsASlice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var list List[number]
	var model []number
	for step := range 1000 {
		old, oldModel := list, slices.Clone(model)
		reach := []int{2, 3, 40, 700}[random.IntN(4)]
		from := random.IntN(len(model) + 1)
		to, items := min(len(model), from+random.IntN(reach)), make([]number, random.IntN(reach))
		for i := range items {
			items[i] = number(random.IntN(100))
		}
		list, model = list.Replace(from, to, items...), slices.Replace(model, from, to, items...)
		require.True(t, slices.Equal(model[from:], slices.Collect(list.From(from))), step)
		require.True(t, slices.Equal(oldModel, slices.Collect(old.From(0))), "the old list changed")

		var before Size
		for _, item := range model[:from] {
			before = before.plus(item.Size())
		}
		item, got, found := list.Seek(AtItem(from))
		require.Equal(t, before, got)
		require.Equal(t, from < len(model), found)
		if size := item.Size(); found && size.Bytes > 0 && size.Lines > 0 {
			require.Equal(t, model[from], item)
			for _, at := range []Size{AtByte(before.Bytes), AtByte(before.Bytes + size.Bytes - 1), AtLineEnd(before.Lines), AtFieldEnd(before.Fields)} {
				_, got, _ = list.Seek(at)
				require.Equal(t, before, got)
			}
		}
	}
	slices.Sort(model)
	list = NewList(model)
	for n := range number(101) {
		require.Equal(t, sort.Search(len(model), func(i int) bool { return model[i] >= n }), list.Search(func(item number) bool { return item >= n }))
	}
}

func contents(t *testing.T, x *Index[int]) map[string]int {
	all := map[string]int{}
	for item := range x.All() {
		all[item.Value.Name] = item.Value.Data
		if Find(x, item.Value.Name) != item || Find(x, []byte(item.Value.Name)) != item || x.Get(item.ID) != item {
			t.Fatalf("%q is not found", item.Value.Name)
		}
	}
	require.Len(t, all, x.Len())
	return all
}

func TestIndexIsAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var x, old Index[int]
	model, oldModel := map[string]int{}, map[string]int{}
	for step := range 40_000 {
		name := strings.Repeat("x", random.IntN(3)*9) + strconv.Itoa(random.IntN(4000))
		item, exists := x.Draft(name)
		if _, expected := model[name]; exists != expected {
			t.Fatalf("%q: found is %v", name, exists)
		}
		if random.IntN(3) == 0 {
			x.Delete(item.ID)
			delete(model, name)
		} else {
			item.Value.Data, model[name] = step, step
			x.Put(item)
		}
		if step%5000 == 0 {
			require.Equal(t, oldModel, contents(t, &old))
			old, oldModel = x, maps.Clone(model)
		}
	}
	require.Equal(t, model, contents(t, &x))
}

// Among this many names, dozens share their hash.
func TestNamesThatShareAHashGetIDsOfTheirOwn(t *testing.T) {
	names := make([]string, 120_000)
	for i := range names {
		names[i] = "user" + strconv.Itoa(i) + "@pve"
	}
	x, places := NewIndex[int](names)
	require.Len(t, contents(t, &x), len(names))
	require.True(t, slices.Equal(append(slices.Clone(places), nil), FindAll(&x, append(names, "nobody@pve"), nil)))
	at := slices.IndexFunc(places, func(item *Item[Named[int]]) bool { return item.ID > hashMask })
	require.GreaterOrEqual(t, at, 0)
	x.Delete(places[at].ID)
	again, exists := x.Draft(names[at])
	require.False(t, exists)
	require.Nil(t, x.Get(again.ID))
}

func TestEveryByteOfANameCounts(t *testing.T) {
	for length := 1; length < 70; length++ {
		name := strings.Repeat("a", length)
		x, _ := NewIndex[int]([]string{name})
		require.NotNil(t, Find(&x, name))
		require.Nil(t, Find(&x, name+"a"))
		words := NewWords([]string{name}, func(int) uint32 { return 7 })
		number, _ := words.Find(name)
		require.EqualValues(t, 7, number)
		for i := range length {
			other := name[:i] + "b" + name[i+1:]
			require.Nil(t, Find(&x, other))
			_, found := words.Find(other)
			require.False(t, found)
			require.Equal(t, []*Item[Named[int]]{nil, Find(&x, name)}, FindAll(&x, []string{other, name}, nil))
			first, second := FindBoth(&x, name, &x, other)
			require.True(t, first == Find(&x, name) && second == nil)
		}
	}
}

func TestPairsAreAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	pairs, model := NewPairs(nil), map[uint32]uint32{}
	for step := range 6000 {
		id, number := random.Uint32N(100)<<random.IntN(3)-9, 1+random.Uint32N(2) // which collide, and wrap around
		if shrinking := step/1500%2 == 1; shrinking || random.IntN(4) == 0 {
			number = 0
		}
		old, was := pairs, model[id]
		if pairs, model[id] = pairs.With(id, number), number; number == 0 {
			delete(model, id)
		}
		got := map[uint32]uint32{}
		for pair := range pairs.All() {
			got[pair.ID] = pairs.Get(pair.ID)
		}
		first, _ := pairs.First([]uint32{id}, 2)
		if !maps.Equal(model, got) || pairs.Len() != len(model) || pairs.Get(id) != number || old.Get(id) != was || first.Number != number%2 {
			t.Fatalf("step %d: %v is not %v", step, got, model)
		}
	}
}

func TestSlabReusesNumbersAndKeepsCopies(t *testing.T) {
	slab := NewSlab(slices.Repeat([]string{"old"}, 1023))
	before := slab
	require.EqualValues(t, 1024, slab.Add("new"))
	slab.Remove(7)
	require.EqualValues(t, 7, slab.Add("again"))
	require.Equal(t, []string{"again", "new", "old"}, []string{*slab.At(7), *slab.At(1024), *before.At(7)})
	require.Equal(t, []int{1024, 1023}, []int{slab.Len(), before.Len()})
}
