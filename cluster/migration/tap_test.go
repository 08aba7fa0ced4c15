package migration

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/engine/slot"
)

func TestAMoveTakesTheEffectsWhoseKeysAllMove(t *testing.T) {
	var moving slot.Set
	moving.Add(0)
	moving.Add(1)
	for name, c := range map[string]struct {
		slots []slot.Slot
		taken string
		err   error
	}{
		"no key":            {},
		"one that moves":    {slots: []slot.Slot{1}, taken: "effect"},
		"several that move": {slots: []slot.Slot{1, 0}, taken: "effect"},
		"several that stay": {slots: []slot.Slot{2, 3}},
		"some of each":      {slots: []slot.Slot{2, 1}, err: errStraddles},
		"unknown keys":      {slots: []slot.Slot{rounds.UnknownSlot}, err: errUnknownKeys},
	} {
		tap := tap{slots: &moving}
		require.Equal(t, c.err, tap.add(&rounds.Effect{Slots: c.slots, Bytes: []byte("effect")}), name)
		require.Equal(t, c.taken, string(tap.effects), name)
	}
}
