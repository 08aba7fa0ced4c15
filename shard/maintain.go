package shard

import "github.com/darterdb/darter/shard/table"

// Waste below these bounds is not worth winning back.
const (
	minWasteBytes = 2 << 20
	slackDivisor  = 16 // of the bytes in use
	idleDivisor   = 64
)

type compactionState struct {
	running bool
	db      int
	at      table.Position
	floor   int64 // the slack that the last pass could not win back
}

// NeedsMaintenance reports whether Maintain has anything to do.
func (s *Shard) NeedsMaintenance() bool {
	return s.nextExpiring() >= 0 || s.needsTrim() || s.snapshot == nil && (len(s.flushed) > 0 || s.needsCompaction())
}

// Maintain does one slice of each kind of background work that is due: expiry,
// freeing flushed keys, compaction, and giving pages back. A slice takes about
// 100 µs. No cell may be open.
func (s *Shard) Maintain() {
	if db := s.nextExpiring(); db >= 0 {
		s.expireSlice(db)
	}
	switch {
	case s.snapshot != nil: // it holds on to flushed tables, and to the place of a record
	case len(s.flushed) > 0:
		s.freeSlice()
	case s.needsCompaction():
		s.compactSlice()
	}
	if s.needsTrim() {
		s.arena.Trim()
	}
	s.arena.Unmap()
}

func (s *Shard) needsTrim() bool {
	stats := s.arena.Stats()
	return stats.Idle > minWasteBytes+stats.Used/idleDivisor
}

func (s *Shard) needsCompaction() bool {
	stats, c := s.arena.Stats(), &s.compaction
	c.floor = min(c.floor, stats.Slack)
	return c.running || stats.Slack > c.floor+minWasteBytes+stats.Used/slackDivisor
}

// compactSlice moves the records of one segment out of sparse slabs.
func (s *Shard) compactSlice() {
	c := &s.compaction
	c.running = true
	d := s.dbs[c.db]
	s.refs, c.at = d.Segment(s.refs[:0], c.at)
	for _, ref := range s.refs {
		rec := s.record(ref)
		if size := rec.Size(); s.arena.Sparse(ref, size) {
			moved := s.arena.Alloc(size)
			rec.CopyTo(s.record(moved))
			d.Replace(s.options.Seed.Hash(rec.Key()), ref, moved, rec.Deadline())
			s.arena.Free(ref, size)
		}
	}
	if c.at == table.End {
		if c.db, c.at = c.db+1, 0; c.db == Databases {
			*c = compactionState{floor: s.arena.Stats().Slack}
		}
	}
}
