package receiver

import (
	"fmt"
	"iter"
	"strconv"
	"strings"
	"sync"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/shard"
)

// MarkPrefix starts the name of each mark. They are all in database 0.
const MarkPrefix = "darter-import:"

// tags has, for each slot, the lowest number that hashes to it.
var tags = sync.OnceValue(func() *[slot.Count]uint32 {
	tags := new([slot.Count]uint32)
	var digits []byte
	for n, left := uint32(1), slot.Count; left > 0; n++ {
		digits = strconv.AppendUint(digits[:0], uint64(n), 10)
		if s := slot.Of(digits); tags[s] == 0 {
			tags[s] = n
			left--
		}
	}
	return tags
})

// AppendMarkName appends the name of a slot's mark.
func AppendMarkName(dst []byte, s slot.Slot) []byte {
	dst = append(dst, MarkPrefix+"{"...)
	dst = strconv.AppendUint(dst, uint64(tags()[s]), 10)
	return append(dst, '}')
}

// Each yields the slots of a set in order.
func Each(slots *slot.Set) iter.Seq[slot.Slot] {
	return func(yield func(slot.Slot) bool) {
		for _, r := range slots.Ranges() {
			for s := r.First; s <= r.Last; s++ {
				if !yield(s) {
					return
				}
			}
		}
	}
}

// MarkedSlots returns those of a claim's slots, of which there must be one, that have a mark.
func MarkedSlots(claimed *slot.Set, inCluster bool) (marked slot.Set) {
	if inCluster {
		return *claimed
	}
	marked.Add(claimed.Ranges()[0].First)
	return marked
}

// mark is the value of such a key.
type mark struct {
	// setAt is in Unix milliseconds. The rest is the importer's text, and source has no space.
	setAt            int64
	source, position string
}

func (m mark) encode() []byte { return fmt.Appendf(nil, "%d %s %s", m.setAt, m.source, m.position) }

func readMark(c *engine.Exclusive, name []byte) (m mark, found bool) {
	var cell shard.Cell
	openQuietly(c, &cell, 0, name)
	if !cell.Exists() || cell.Kind() != shard.String {
		return m, false
	}
	setAt, rest, _ := strings.Cut(string(cell.Bytes()), " ")
	m.setAt, _ = strconv.ParseInt(setAt, 10, 64) // a mark without a time counts as old
	m.source, m.position, _ = strings.Cut(rest, " ")
	return m, true
}

// openQuietly leaves the statistics and the key's access clock alone.
func openQuietly(c *engine.Exclusive, cell *shard.Cell, db int, key []byte) {
	keyspace := c.Engine.Keyspace
	hash, index := keyspace.Locate(key)
	keyspace.Parts[index].Shard.Open(cell, db, key, hash, shard.Quiet)
}

// anyMark returns the first mark of some slots.
func anyMark(c *engine.Exclusive, slots slot.Set) (m mark, found bool) {
	total := 0
	for _, s := range c.Shards() {
		keys, _ := s.Len(0)
		total += keys
	}
	if total == 0 {
		return m, false
	}
	var name []byte
	for s := range Each(&slots) {
		name = AppendMarkName(name[:0], s)
		if m, found := readMark(c, name); found {
			return m, true
		}
	}
	return m, false
}
