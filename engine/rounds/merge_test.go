package rounds

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/slot"
)

func TestEffectsMergeByPositionAndSelectTheirDatabase(t *testing.T) {
	r, consumer := newRig(t), newStepper(t)
	r.attach(consumer, true)
	r.record(1, 0, "SET a 1")
	r.record(0, 0, "SET b 2")
	r.record(1, 3, "SET c 3")
	last := r.record(0, 0, "SET d 4")
	r.endRound()
	round := consumer.next()[0]
	require.Equal(t, encode("SELECT 0", "SET a 1", "SET b 2", "SELECT 3", "SET c 3", "SELECT 0", "SET d 4"), string(round.Effects))
	require.Equal(t, 4, round.Commands)
	require.Greater(t, round.End(), last)
	require.Empty(t, round.Index)
}

type indexReader struct{ *stepper }

func (indexReader) ReadsIndex() {}

func TestIndexHasEachEffectsPositionDatabaseAndSlots(t *testing.T) {
	r, consumer := newRig(t), indexReader{newStepper(t)}
	r.attach(consumer, false)
	a, b := slot.Of([]byte("a")), slot.Of([]byte("b"))
	var want []Effect
	for i, c := range []struct {
		command string
		keys    []int
		slots   []slot.Slot
	}{
		{"SET a 1", []int{1}, []slot.Slot{a}},
		{"SET b 1", []int{1}, []slot.Slot{b}},
		{"SET a 2", []int{1}, []slot.Slot{a}},
		{"FLUSHDB", nil, []slot.Slot{}},
		{"RENAME a {a}x", []int{1, 2}, []slot.Slot{a}},
		{"MSET b 1 a 2", []int{1, 3}, []slot.Slot{b, a}},
	} {
		at := r.record(i%shards, i/3, c.command, c.keys...)
		want = append(want, Effect{At: at, DB: i / 3, Slots: c.slots, Bytes: []byte(encode(c.command))})
	}
	r.endRound()
	require.Equal(t, want, consumer.next()[0].Index)
}

func TestShardsIndexOnlyWhileAConsumerReadsTheIndex(t *testing.T) {
	r, reader := newRig(t), indexReader{newStepper(t)}
	r.attach(newStepper(t), true)
	require.False(t, r.recorders[1].Indexing())
	r.attach(reader, false)
	require.True(t, r.recorders[1].Indexing())
	r.exclusively(func(all order.Exclusive) { r.Detach(all, reader) })
	require.False(t, r.recorders[1].Indexing())
}
