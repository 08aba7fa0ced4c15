package rdb

import (
	"bufio"
	"bytes"
	"io"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/shard/shardtest"
)

// asLarge returns an entry that is read from a stream, a byte at a time, whatever its size.
func asLarge(form Type, value string) *Entry {
	r := NewReader(bufio.NewReader(iotest.OneByteReader(strings.NewReader(value + "\xff"))))
	e := &Entry{Type: form, Format: MaxVersion, reader: r}
	r.unread = e
	return e
}

func commandsOf(e *Entry) (commands []string, err error) {
	err = new(Rewriter).Rewrite(e, []byte("k"), func(args [][]byte) error {
		commands = append(commands, string(bytes.Join(args, []byte(" "))))
		return nil
	})
	return commands, err
}

func TestEveryEncodingIsReadFromAStreamAsFromBytes(t *testing.T) {
	t.Chdir(t.TempDir())
	s := shardtest.New(t)
	for name, sample := range sound {
		d := &Decoder{Limits: smallLimits}
		require.NoError(t, d.Decode(sample.form, []byte(sample.value)), name)
		want := roundTrip(t, s, d)
		large := asLarge(sample.form, sample.value)
		require.NoError(t, d.DecodeEntry(large), name)
		require.Equal(t, want, roundTrip(t, s, d), name)
		require.EqualValues(t, opEnd, large.reader.in.byte(), name)

		whole := &Entry{Type: sample.form, Format: MaxVersion, Value: []byte(sample.value)}
		wantCommands, err := commandsOf(whole)
		require.NoError(t, err, name)
		if sample.form != typeString { // whose parts are as they arrive
			commands, err := commandsOf(asLarge(sample.form, sample.value))
			require.NoError(t, err, name)
			require.Equal(t, wantCommands, commands, name)
		}

		wantDigest, wantErr := NewDigester().Value(whole)
		digest, err := NewDigester().Value(asLarge(sample.form, sample.value))
		require.Equal(t, []any{wantDigest, wantErr}, []any{digest, err}, name)
	}
	for name, sample := range unsound {
		if err := new(Decoder).Decode(sample.form, []byte(sample.value+"\xff")); err != nil {
			require.Error(t, new(Decoder).DecodeEntry(asLarge(sample.form, sample.value)), name)
		}
	}
}

// repetitive returns bytes that compress, with matches of every length and distance.
func repetitive(random *rand.Rand, size int) []byte {
	text := []byte{0}
	for len(text) < size {
		from := max(len(text)-1-random.IntN(9000), 0)
		for i := range random.IntN(400) {
			text = append(text, text[from+i])
		}
		for range random.IntN(50) {
			text = append(text, byte(random.Uint32()))
		}
	}
	return text[:size]
}

func TestALongStringIsReadInParts(t *testing.T) {
	text := repetitive(rand.New(rand.NewPCG(1, 2)), 3*largeBytes)
	for _, compressor := range []*lzf.Compressor{nil, new(lzf.Compressor)} {
		e := Encoder{Compressor: compressor}
		e.String(text)
		file := fileOf("\x00\x01k" + string(e.Buf))
		for _, bufferBytes := range []int{16, 4099, 4 << 20} {
			r := NewReader(bufio.NewReaderSize(bytes.NewReader(file), bufferBytes))
			var entry Entry
			var d Decoder
			var got []byte
			_, err := r.Next(&entry)
			require.NoError(t, err)
			require.True(t, entry.IsLarge())
			require.NoError(t, d.readEntry(&entry, func() error {
				got = d.NextString()
				return nil
			}))
			require.True(t, bytes.Equal(text, got))
			found, err := r.Next(&entry)
			require.NoError(t, err, "the checksum covers the value")
			require.False(t, found)
		}
		for _, size := range []int{len(file) / 2, len(file) - 10} {
			_, err := check(file[:size])
			require.ErrorIs(t, err, io.ErrUnexpectedEOF)
			require.ErrorContains(t, err, `key "k" at offset 9`)
		}
	}
}

func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestALargeValueTakesNoMemoryButItsOwn(t *testing.T) {
	const items, itemBytes, spare = 20_000, 1000, 4 << 20
	var count Encoder
	count.Count(items)
	file := fileOf("\x01\x01k" + string(count.Buf) + strings.Repeat(stringOf(strings.Repeat("x", itemBytes)), items) + "\x00\x05after\x01v")
	for name, c := range map[string]struct {
		read func(*Entry) error
		most uint64
	}{
		"skipped":   {func(*Entry) error { return nil }, spare},
		"decoded":   {new(Decoder).DecodeEntry, items*itemBytes*11/10 + spare},
		"digested":  {func(e *Entry) error { _, err := NewDigester().Value(e); return err }, spare},
		"rewritten": {func(e *Entry) error { return new(Rewriter).Replace(e, func([][]byte) error { return nil }) }, spare},
	} {
		r := NewReader(bufio.NewReader(bytes.NewReader(file)))
		var e Entry
		require.Less(t, allocatedBy(func() {
			_, err := r.Next(&e)
			require.NoError(t, err)
			require.NoError(t, c.read(&e))
			_, err = r.Next(&e)
			require.NoError(t, err)
		}), c.most, name)
		require.Equal(t, "after", string(e.Key))
	}
}

func TestAFalseLengthInALargeValueTakesLittleMemory(t *testing.T) {
	file := "REDIS0012\x01\x01k\x01\x80\xf0\x00\x00\x00" + strings.Repeat("x", 2*largeBytes)
	require.Less(t, allocatedBy(func() {
		_, err := Check(bufio.NewReader(strings.NewReader(file)))
		require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	}), uint64(40*len(file)))
}
