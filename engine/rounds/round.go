package rounds

import (
	"slices"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/slot"
)

// Round is the effects between two positions. Its consumers share it, and must not change it.
type Round struct {
	// Effects is RESP commands, starting with a SELECT. It is valid only during
	// Append, and may be empty.
	Effects []byte
	// Index lists those commands in order, without the SELECTs. It is valid only during
	// Append, and is empty unless the round goes to an IndexReader.
	Index []Effect
	// Commands counts them, without the SELECTs.
	Commands int
	// Replayed is the offset in a primary's stream that the keys have reached at the
	// round's end. It is 0 if none of that stream was applied during the round.
	Replayed int64
	// Stamp is what a Stamper among the consumers said at the round's end.
	Stamp string

	collector *Collector
	consumers []Consumer
	gates     []Consumer
	leaving   Consumer       // it was detached at the round's end
	end       order.Position // the round holds the effects before this
	buffers   []buffer       // the shards' effects, until they are merged
	callbacks []callback

	// These are under the lock of the queues.
	memory  *memory
	readers int // the queues that have yet to finish with the memory

	// These are under the lock of the confirmations.
	unconfirmed int
	failure     error
}

// Effect is one command of a round.
type Effect struct {
	At order.Position
	DB int
	// Slots has the slot of each key, in the order of the arguments, except that neighbours
	// in the same slot share an entry. It is empty for a command without keys.
	Slots []slot.Slot
	// Bytes is the command's part of Round.Effects.
	Bytes []byte
}

// UnknownSlot is the only slot of an effect whose keys could not be found.
const UnknownSlot slot.Slot = slot.Count

// callback is a function to call after a round. The package's documentation lists the kinds.
type callback struct {
	run func()
	// follows is the consumer that must have had the round. Nil is the observer, unless followsAll is set.
	follows    Consumer
	followsAll bool
	// exact says that the consumer must not have had the next round.
	exact bool
}

// End returns the position before which all effects are in this round or an earlier one.
func (r *Round) End() order.Position { return r.end }

// Consumed reports whether any consumer gets the round. If none does, keys may have changed
// although it has no effects.
func (r *Round) Consumed() bool { return len(r.consumers) > 0 }

// GoesTo reports whether a consumer gets the round.
func (r *Round) GoesTo(consumer Consumer) bool { return slices.Contains(r.consumers, consumer) }

// collect takes a shard's effects, and leaves it an empty buffer.
func (r *Round) collect(shard int, from *Recorder) {
	r.buffers[shard], from.buffer = from.buffer, r.buffers[shard]
}
