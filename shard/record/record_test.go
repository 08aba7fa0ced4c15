package record

import (
	"bytes"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard/arena"
)

func TestRecordKeepsItsFieldsApart(t *testing.T) {
	a := arena.New(nil)
	t.Cleanup(func() { a.Reset(); a.Unmap() })
	const blockBytes = 17 << 20
	block, twin := a.Pointer(a.Alloc(blockBytes)), At(a.Pointer(a.Alloc(blockBytes)))

	rapid.Check(t, func(t *rapid.T) {
		flags := Flags(rapid.Uint8().Draw(t, "flags"))
		clock := rapid.Uint32().Draw(t, "clock")
		deadline := rapid.Int64Min(0).Draw(t, "deadline")
		key := bytes.Repeat([]byte{'k'}, rapid.SampledFrom([]int{0, 1, 255, 256, 70000}).Draw(t, "key"))
		valueLen := rapid.SampledFrom([]int{0, 1, 100, 1<<16 - 1, 1 << 16, 1 << 24}).Draw(t, "value")
		kind := rapid.Uint8().Draw(t, "kind")
		flags = flags&^kindMask | KindFlags(kind)
		size := SizeFor(flags, len(key), valueLen, deadline)

		r := At(block)
		r.Init(flags, ^clock, len(key), valueLen, deadline)
		copy(r.Key(), key)
		copy(r.Value(), "value")
		r.SetClock(clock)
		r.Toggle(Mark)
		r.CopyTo(twin)

		require.True(t, twin.Valid())
		require.Equal(t, flags&0xff&^(volatile|long)^Mark, twin.Flags()&^(volatile|long))
		require.Equal(t, kind, twin.Kind())
		require.Equal(t, clock, twin.Clock())
		require.Equal(t, deadline, twin.Deadline())
		require.Equal(t, key, twin.Key())
		require.Equal(t, valueLen, len(twin.Value()))
		require.Equal(t, "value"[:min(5, valueLen)], string(twin.Value()[:min(5, valueLen)]))
		require.Equal(t, size, twin.Size())
		if valueLen > 0 {
			require.Equal(t, unsafe.Add(block, size-1), unsafe.Pointer(&r.Value()[valueLen-1]))
		}
	})
}

func TestOnlyAKindWithATypeByteHasALongerRecord(t *testing.T) {
	require.Equal(t, 8+3+5, SizeFor(KindFlags(extended-1), 3, 5, 0))
	require.Equal(t, 16+3+5, SizeFor(KindFlags(extended), 3, 5, 0))
}
