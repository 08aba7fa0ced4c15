package migration

import (
	"errors"
	"slices"
	"sync"

	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/engine/slot"
)

var (
	errTooFast     = errors.New("the slots are written faster than they move; raise cluster-migration-rate")
	errUnknownKeys = errors.New("the keys of a write could not be found")
	errStraddles   = errors.New("one command wrote to keys both within the moving slots and outside them")
)

// tap is the consumer of rounds that keeps the effects on the moving slots.
type tap struct {
	slots *slot.Set

	mu      sync.Mutex
	effects []byte
	failure error
}

// ReadsIndex implements rounds.IndexReader.
func (t *tap) ReadsIndex() {}

// Append implements rounds.Consumer.
func (t *tap) Append(round *rounds.Round) {
	defer round.Confirm(nil)
	t.mu.Lock()
	defer t.mu.Unlock()
	for i := 0; i < len(round.Index) && t.failure == nil; i++ {
		t.failure = t.add(&round.Index[i])
	}
	if t.failure != nil {
		t.effects = nil
	}
}

// add keeps an effect if its keys are moving. One without keys stays behind: a flush
// ends the move by other means, and the rest do not belong to any slot.
func (t *tap) add(effect *rounds.Effect) error {
	stays := func(s slot.Slot) bool { return !t.slots.Has(s) }
	switch {
	case slices.Contains(effect.Slots, rounds.UnknownSlot):
		return errUnknownKeys
	case !slices.ContainsFunc(effect.Slots, t.slots.Has):
		return nil
	case len(t.effects)+len(effect.Bytes) > maxBacklogBytes:
		return errTooFast
	case slices.ContainsFunc(effect.Slots, stays):
		// The target lacks the other keys, so it could not repeat the command. A forwarded MSET
		// or DEL does not come here, since it has an effect for each key.
		return errStraddles
	}
	t.effects = append(t.effects, effect.Bytes...)
	return nil
}

func (t *tap) take() ([]byte, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	effects := t.effects
	t.effects = nil
	return effects, t.failure
}
