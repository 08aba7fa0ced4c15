package rounds

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/resp/scratch"
)

const (
	// roundBytes is about what a round takes apart from its effects, and effectBytes what an entry of its index does.
	roundBytes  = 512
	effectBytes = 64
	slotBytes   = 2
)

// memory holds a merged round. It is reused once the last consumer has had the round.
type memory struct {
	out   resp.Writer
	index []Effect
	slots []slot.Slot
}

func (m *memory) size() int {
	return roundBytes + cap(m.out.Buf) + cap(m.index)*effectBytes + cap(m.slots)*slotBytes
}

// reset empties the memory, and keeps what is not large.
func (m *memory) reset() {
	clear(m.index)
	if cap(m.index)*effectBytes+cap(m.slots)*slotBytes > scratch.MaxBytes {
		m.index, m.slots = nil, nil
	}
	*m = memory{resp.Writer{Buf: reusable(m.out.Buf)}, m.index[:0], m.slots[:0]}
}

func reusable(buf []byte) []byte {
	if cap(buf) > scratch.MaxBytes {
		return nil
	}
	return buf[:0]
}

// merger has the list that merging reuses.
type merger struct{ pieces []piece }

// piece is a chunk of one of the shards' buffers.
type piece struct {
	chunk
	effects []byte
	// Its slots start there in the merged round's, and end at slotsEnd.
	slotsStart int32
}

// merge orders the shards' effects by position. Effects at one position on different
// shards touch different keys, so their order among themselves does not matter.
func (m *merger) merge(round *Round, into *memory) {
	for i := range round.buffers {
		m.addPieces(&round.buffers[i], into)
		round.Commands += round.buffers[i].count
		round.Replayed = max(round.Replayed, round.buffers[i].replayed)
	}
	slices.SortStableFunc(m.pieces, func(a, b piece) int { return cmp.Compare(a.at, b.at) })
	db := int32(-1)
	for i := range m.pieces {
		p := &m.pieces[i]
		if p.db != db {
			db = p.db
			into.out.Strings("SELECT", strconv.Itoa(int(db)))
		}
		into.out.Raw(p.effects)
		p.end = into.out.Mark()
	}
	if slices.ContainsFunc(round.consumers, readsIndex) {
		m.index(into)
	}
	clear(m.pieces)
	m.pieces = m.pieces[:0]
	round.memory = into
	round.Effects = into.out.Buf
	round.Index = into.index
}

func (m *merger) addPieces(b *buffer, into *memory) {
	base := int32(len(into.slots))
	into.slots = append(into.slots, b.slots...)
	start, slotsStart := 0, base
	for _, c := range b.chunks {
		c.slotsEnd += base
		m.pieces = append(m.pieces, piece{c, b.out.Buf[start:c.end], slotsStart})
		start, slotsStart = c.end, c.slotsEnd
	}
}

// index lists the merged pieces, each of which is one effect.
func (m *merger) index(into *memory) {
	for _, p := range m.pieces {
		into.index = append(into.index, Effect{
			At:    p.at,
			DB:    int(p.db),
			Slots: into.slots[p.slotsStart:p.slotsEnd],
			Bytes: into.out.Buf[p.end-len(p.effects) : p.end],
		})
	}
}
