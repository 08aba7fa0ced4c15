package census

import (
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

// A slice ends after so many records or bytes of keys. It looks at both after each step.
const sliceRecords, sliceBytes, stepRecords = 512, 64 << 10, 16

// walk reads every key once, for some questions.
type walk struct {
	questions []*question
	listings  map[slot.Slot][]*listing
	tally     *Tally
	// cutShort says that it ended early, since nobody needed the rest.
	cutShort bool
}

func newWalk(questions []*question) *walk {
	w := &walk{questions: questions, listings: map[slot.Slot][]*listing{}}
	w.tally = &Tally{Keys: make([]int64, slot.Count), since: questions[len(questions)-1].asked}
	for _, q := range questions {
		if q.withBytes && w.tally.Bytes == nil {
			w.tally.Bytes = make([]int64, slot.Count)
		}
		if l := q.listing; l != nil {
			w.listings[l.slot] = append(w.listings[l.slot], l)
		}
	}
	return w
}

func (w *walk) needed() bool {
	return slices.ContainsFunc(w.questions, func(q *question) bool {
		return !q.abandoned() && (q.listing == nil || !q.listing.complete())
	})
}

// inSlices holds one shard at a time, and lets it go after each slice.
func (w *walk) inSlices(e *engine.Engine) {
	done := make(chan struct{}, 1)
	for index := range e.Shards() {
		for at := table.Position(0); at < table.End; {
			if !w.needed() {
				w.cutShort = true
				return
			}
			e.OnShard(index, func(c *engine.Call) {
				for _, part := range c.Shards() {
					at = w.slice(e, part, at)
				}
			}, func() { done <- struct{}{} })
			<-done
		}
	}
}

func (w *walk) slice(e *engine.Engine, part *shard.Shard, at table.Position) table.Position {
	records, bytes := 0, 0
	visit := func(key []byte, _ shard.Kind) {
		bytes += len(key)
		w.visit(e, part, key)
	}
	for records < sliceRecords && bytes < sliceBytes && at < table.End {
		var read int
		at, read = part.Scan(0, at, stepRecords, visit)
		records += read
	}
	return at
}

func (w *walk) atOnce(c *engine.Exclusive) {
	for _, part := range c.Shards() {
		part.Each(0, func(key []byte, _ shard.Kind) { w.visit(c.Engine, part, key) })
	}
}

func (w *walk) visit(e *engine.Engine, part *shard.Shard, key []byte) {
	of := slot.Of(key)
	w.tally.Keys[of]++
	for _, l := range w.listings[of] {
		l.add(key)
	}
	if w.tally.Bytes != nil {
		var cell shard.Cell
		hash, _ := e.Keyspace.Locate(key)
		part.Open(&cell, 0, key, hash, shard.Quiet)
		w.tally.Bytes[of] += int64(cell.Size())
	}
}
