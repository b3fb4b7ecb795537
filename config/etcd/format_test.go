package etcd

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/internal/textfile"
)

func userLines(count int) (data []byte) {
	for i := range count {
		data = fmt.Appendf(data, "user:u%06d@pve:1:0::::::\n", i)
	}
	return data
}

// from serves chunks, and notes which were asked for.
func from(chunks map[digest][]byte, asked *[]digest) fetchFunc {
	return func(list []digest) (map[digest][]byte, error) {
		*asked = append(*asked, list...)
		return chunks, nil
	}
}

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(text)
	require.NoError(t, err)
	return data
}

// Stores that exist hold these bytes. A change here needs a new formatVersion.
func TestFormatIsFrozen(t *testing.T) {
	assert.Equal(t,
		[]string{"format", "1", "lock", "journal", "staging", "committed", "file:", "staged:", "receipt:", "done", "void"},
		[]string{formatKey, formatVersion, lockKey, journalKey, journalStaging, journalCommitted, filePrefix, stagedPrefix, receiptPrefix, receiptDone, receiptVoid})
	assert.Equal(t, "inline\n", string(encode([]byte{}).record))
	assert.Equal(t, "inline\nabc", string(encode([]byte("abc")).record))

	const abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" // FIPS 180-2
	d := digest(unhex(t, abc))
	assert.Equal(t, "chunk:priv/x.cfg:"+abc, chunkKey("priv/x.cfg", d))
	var asked []digest
	f, err := decode(append([]byte("chunked\n"), unhex(t, "0000000000000006"+abc+abc)...), nil, from(map[digest][]byte{d: []byte("abc")}, &asked))
	require.NoError(t, err)
	assert.Equal(t, "abcabc", string(f.data))
	assert.Equal(t, []digest{d}, asked)
}

// Other cuts would be read as well, but two releases would resend each other's files.
func TestCutsAreFrozen(t *testing.T) {
	data := userLines(5000)
	want := append([]byte("chunked\n"), unhex(t, "0000000000020f58")...)
	rest := data
	for _, size := range []int{10366, 15228, 10260, 13718, 47337, 8717, 17798, 10226, 1350} {
		d := sha256.Sum256(rest[:size])
		want, rest = append(want, d[:]...), rest[size:]
	}
	assert.Empty(t, rest)
	assert.Equal(t, want, encode(data).record)
}

func TestOnlyThisFormatIsAccepted(t *testing.T) {
	require.NoError(t, checkFormat([]byte("1")))
	for _, version := range []string{"2", "10", "", "1\n"} {
		assert.ErrorContains(t, checkFormat([]byte(version)), "knows only format 1")
	}
}

func TestDecodeUndoesEncode(t *testing.T) {
	lines := userLines(10_000)
	testkit.Property(t, func(t *rapid.T) {
		size := rapid.OneOf(rapid.IntRange(0, len(lines)), rapid.IntRange(minChunk-2, minChunk+2)).Draw(t, "size")
		data := append(bytes.Repeat([]byte{0}, rapid.IntRange(0, 2).Draw(t, "repeats")*maxChunk), lines[:size]...)
		stored := encode(data)
		f, err := decode(stored.record, nil, from(stored.chunks, new([]digest)))
		require.NoError(t, err)
		require.NotNil(t, f.data)
		require.True(t, bytes.Equal(data, f.data))
		require.True(t, maps.EqualFunc(stored.chunks, f.chunks, bytes.Equal))
		chunks := slices.Collect(split(data))
		for i, chunk := range chunks {
			require.True(t, len(chunk) <= maxChunk && (len(chunk) > minChunk || i == len(chunks)-1))
		}
	})
}

func TestEncodeCopies(t *testing.T) {
	for _, count := range []int{1, 1000} {
		data := userLines(count)
		f := encode(data)
		clear(data)
		assert.Equal(t, userLines(count), f.data)
	}
}

func TestAnEditTouchesFewChunks(t *testing.T) {
	data := userLines(30_000)
	before := encode(data)
	require.Greater(t, len(before.chunks), 25)
	testkit.Property(t, func(t *rapid.T) {
		at := rapid.IntRange(0, len(data)-100).Draw(t, "at")
		edited := slices.Concat(data[:at], []byte(rapid.StringN(0, 50, -1).Draw(t, "added")), data[at+rapid.IntRange(0, 100).Draw(t, "removed"):])
		after := encode(edited)
		var asked []digest
		f, err := decode(after.record, before.chunks, from(after.chunks, &asked))
		require.NoError(t, err)
		require.True(t, bytes.Equal(edited, f.data))
		require.LessOrEqual(t, len(asked), 4)
	})
}

func TestEditsAreStoredAsIfEncodedAfresh(t *testing.T) {
	lines := slices.Concat(userLines(5000), make([]byte, 3*maxChunk), userLines(5000))
	testkit.Property(t, func(t *rapid.T) {
		f := encode(lines)
		for range 4 {
			data := f.data
			for range rapid.IntRange(1, 3).Draw(t, "edits") {
				size := rapid.SampledFrom([]int{0, 1, 60, maxChunk, len(lines)})
				at := rapid.OneOf(rapid.IntRange(0, len(data)), rapid.Just(len(data))).Draw(t, "at")
				data = slices.Concat(data[:at], lines[:size.Draw(t, "added")], data[min(len(data), at+size.Draw(t, "removed")):])
			}
			f = f.edited(data)
			want := encode(data)
			require.True(t, bytes.Equal(want.record, f.record) && bytes.Equal(data, f.data))
			require.True(t, maps.EqualFunc(want.chunks, f.chunks, bytes.Equal))
		}
	})
}

func TestAnEditInPlaceIsNotLost(t *testing.T) {
	f := encode(userLines(5000))
	f.data[0]++
	assert.Equal(t, encode(f.data).record, f.edited(f.data).record)
}

func TestDamageIsNeverAShorterFile(t *testing.T) {
	f := encode(userLines(5000))
	for size := range len(f.record) {
		_, err := decode(f.record[:size], nil, from(f.chunks, new([]digest)))
		require.ErrorIs(t, err, errDamaged, "a record cut to %d bytes", size)
	}
	for i := range f.record {
		record := bytes.Clone(f.record)
		record[i] ^= 1
		_, err := decode(record, nil, from(f.chunks, new([]digest)))
		require.ErrorIs(t, err, errDamaged, "byte %d of the record altered", i)
	}
	for d, chunk := range f.chunks {
		for _, damaged := range [][]byte{nil, chunk[1:], bytes.ToUpper(chunk)} {
			chunks := maps.Clone(f.chunks)
			chunks[d] = damaged
			_, err := decode(f.record, nil, from(chunks, new([]digest)))
			require.ErrorIs(t, err, errDamaged)
		}
	}
}

func TestAnOutageIsNotDamage(t *testing.T) {
	outage := errors.New("outage")
	_, err := decode(encode(userLines(5000)).record, nil, func([]digest) (map[digest][]byte, error) { return nil, outage })
	assert.Equal(t, outage, err)
}

func TestBatchesFitATransaction(t *testing.T) {
	const etcdBytes = 3 << 19
	largestRecord := make([]byte, len(chunkedTag)+8+textfile.MaxSize/minChunk*sha256.Size)
	testkit.Property(t, func(t *rapid.T) {
		var writes []write
		for _, size := range rapid.SliceOf(rapid.SampledFrom([]int{0, 100, maxChunk, len(largestRecord)})).Draw(t, "sizes") {
			writes = append(writes, slices.Repeat([]write{{strings.Repeat("k", 100), largestRecord[:size]}}, rapid.IntRange(1, 200).Draw(t, "count"))...)
		}
		count := 0
		for _, batch := range batches(writes) {
			size := 0
			for _, w := range batch {
				size += len(w.key) + len(w.value)
			}
			require.True(t, len(batch) > 0 && len(batch) <= mostOps && size < etcdBytes && &batch[0] == &writes[count])
			count += len(batch)
		}
		require.Equal(t, len(writes), count)
	})
}

func TestCacheKeepsTheLargest(t *testing.T) {
	var c cache
	for i := range mostCached + 1 {
		c.put(fmt.Sprint(i), encode(make([]byte, minChunk+1+i)))
	}
	assert.Nil(t, c.get("0").record)
	assert.Len(t, c.files, mostCached)
	c.put("1", nil)
	c.put("2", encode([]byte("small")))
	assert.Len(t, c.files, mostCached-2)
}
