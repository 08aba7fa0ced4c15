package shard

import (
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/prefetch"
	"github.com/darterdb/darter/shard/record"
	"github.com/darterdb/darter/shard/table"
)

// A snapshot walks the tables of its cut in slices while the shard goes on working.
// Between snapshots every record's mark equals the shard's. The cut inverts the
// shard's, which leaves every key unsaved; saving a key, which happens before its
// first change at the latest, makes them equal again. New keys start out equal.

// snapshotSliceBytes bounds the records that one slice saves.
const snapshotSliceBytes = 96 << 10

// snapshotLookahead is how many records ahead the walk prefetches.
const snapshotLookahead = 12

// Saver is given each key once, as it was at the cut, with the number that its
// database had then. For a large value it may return a function that saves a
// further slice at each call until it reports true; the cell is valid until then.
// Other keys may be saved between those calls.
type Saver func(db int, cell *Cell) (more func() (done bool))

type snapshot struct {
	save      Saver       // nil once abandoned
	dbs       []*database // those that are left to walk, in order
	oldest    int64       // keys with an earlier deadline are left out
	at        table.Position
	cell      Cell
	large     Cell
	moreLarge func() bool
}

// StartSnapshot makes the cut. No other snapshot may be running.
func (s *Shard) StartSnapshot(save Saver, keepOverdue bool) {
	if s.snapshot != nil {
		panic("shard: a snapshot is already running")
	}
	s.snapshot = &snapshot{save: save, dbs: slices.Clone(s.used)}
	if !keepOverdue {
		s.snapshot.oldest = s.now
	}
	for _, d := range s.used {
		d.cutAs = d.number
	}
	slices.SortFunc(s.snapshot.dbs, func(a, b *database) int { return a.number - b.number })
	s.mark ^= record.Mark
}

// AbandonSnapshot stops calling the Saver. The walk must still be finished, to
// put the marks right.
func (s *Shard) AbandonSnapshot() {
	if s.snapshot != nil {
		s.snapshot.save, s.snapshot.moreLarge = nil, nil
	}
}

// SnapshotSlice saves about 100 µs of keys, and reports whether that ended the
// snapshot. No cell may be open.
func (s *Shard) SnapshotSlice() (done bool) {
	snap := s.snapshot
	if snap.moreLarge != nil {
		if snap.moreLarge() {
			snap.moreLarge = nil
		}
		return false
	}
	for len(snap.dbs) > 0 && (snap.dbs[0].Len() == 0 || snap.at == table.End) {
		snap.dbs, snap.at = snap.dbs[1:], 0
	}
	if len(snap.dbs) == 0 {
		s.snapshot = nil
		return true
	}
	d, budget := snap.dbs[0], snapshotSliceBytes
	var next table.Position
	s.refs, next = d.Segment(s.refs[:0], snap.at)
	for i, ref := range s.refs {
		// Segment has asked for only the first line of each record.
		if ahead := i + snapshotLookahead; ahead < len(s.refs) {
			prefetch.Line(unsafe.Add(s.arena.Pointer(s.refs[ahead]), 64))
		}
		// A slice that stops here reads the segment again, and skips what is marked.
		if rec := s.record(ref); rec.Flags()&record.Mark != s.mark {
			if budget < 0 {
				return false
			}
			budget -= rec.Size()
			snap.moreLarge = s.save(&snap.large, d, ref)
			if snap.moreLarge != nil {
				return false
			}
			if object := snap.large.Object(); object != nil {
				budget -= object.Bytes()
			}
		}
	}
	snap.at = next
	return false
}

func (s *Shard) save(cell *Cell, d *database, ref arena.Ref) (more func() bool) {
	rec := s.record(ref)
	rec.Toggle(record.Mark)
	*cell = Cell{rec: rec, ref: ref, kind: Kind(rec.Kind()), existed: true, key: rec.Key(), db: d, shard: s}
	if deadline := rec.Deadline(); s.snapshot.save == nil || deadline != 0 && deadline < s.snapshot.oldest {
		return nil
	}
	if rec.Timed() {
		cell.reveal()
	}
	return s.snapshot.save(d.cutAs, cell)
}

// preserve sees to it that the running snapshot is done with a key that may change.
func (s *Shard) preserve(d *database, ref arena.Ref) {
	snap := s.snapshot
	var more func() bool
	if s.record(ref).Flags()&record.Mark != s.mark {
		more = s.save(&snap.cell, d, ref)
	} else if snap.large.ref == ref {
		more, snap.moreLarge = snap.moreLarge, nil
	}
	for done := more == nil; !done; {
		done = more()
	}
}
