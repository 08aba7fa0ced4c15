package rounds

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/resp/scratch"
)

// Consumer takes the engine's effects, a round at a time.
type Consumer interface {
	// Append is called from one goroutine, in order. Effects pile up into the next
	// round while it runs. It must see to it that each round is confirmed, then or later.
	Append(round *Round)
}

// Round is the effects between two positions.
type Round struct {
	// Effects is RESP commands, starting with a SELECT. It is valid only during
	// Append, and may be empty.
	Effects []byte
	// Commands counts them, without the SELECTs.
	Commands int
	// Replayed is the offset in a primary's stream that the keys have reached at the
	// round's end. It is 0 if none of that stream was applied during the round.
	Replayed int64

	collector *Collector
	consumers []Consumer
	end       order.Position // it holds the effects before this
	buffers   []buffer
	gated     bool
	then      []func()

	// These are under the lock of the confirmations.
	unconfirmed int
	failure     error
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

// merger has the memory that merging reuses.
type merger struct {
	merged resp.Writer
	pieces []piece
}

type piece struct {
	chunk
	effects []byte
}

// merge orders the shards' effects by position. Effects at one position on different
// shards touch different keys, so their order among themselves does not matter.
func (m *merger) merge(round *Round) {
	for _, b := range round.buffers {
		start := 0
		for _, c := range b.chunks {
			m.pieces = append(m.pieces, piece{c, b.out.Buf[start:c.end]})
			start = c.end
		}
		round.Commands += b.count
		round.Replayed = max(round.Replayed, b.replayed)
	}
	slices.SortStableFunc(m.pieces, func(a, b piece) int { return cmp.Compare(a.at, b.at) })
	db := -1
	for _, p := range m.pieces {
		if p.db != db {
			db = p.db
			m.merged.Strings("SELECT", strconv.Itoa(db))
		}
		m.merged.Raw(p.effects)
	}
	clear(m.pieces)
	m.pieces = m.pieces[:0]
	round.Effects = m.merged.Buf
}

// release takes back the memory of a round that its consumers have had.
func (m *merger) release(round *Round) {
	m.merged.Buf = reusable(m.merged.Buf)
	round.Effects = nil
}

func reusable(buf []byte) []byte {
	if cap(buf) > scratch.MaxBytes {
		return nil
	}
	return buf[:0]
}
