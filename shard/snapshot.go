package shard

import (
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/frozen"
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

// Saver takes a snapshot's keys.
type Saver interface {
	// Save is given each key once, as it was at the cut, with the number that its database had then.
	Save(db int, cell *Cell)
	// Flushed says that the shard has abandoned the snapshot, to free the flushed keys that it had yet to save.
	Flushed()
}

type snapshot struct {
	saver   Saver       // nil once abandoned
	dbs     []*database // those that are left to walk, in order
	flushed int         // how many of those have been flushed since the cut
	oldest  int64       // keys with an earlier deadline are left out
	at      table.Position
	cell    Cell
}

func (snap *snapshot) needsFlushed() bool { return snap.flushed > 0 }

// noteRetired leaves a database out of the walk, unless it has keys to save.
func (snap *snapshot) noteRetired(d *database) {
	i := slices.Index(snap.dbs, d)
	switch {
	case i < 0:
	case snap.saver != nil && d.Len() > 0:
		snap.flushed++
	default:
		snap.skip(i)
	}
}

func (snap *snapshot) skip(i int) {
	snap.dbs = slices.Delete(snap.dbs, i, i+1)
	if i == 0 {
		snap.at = 0
	}
}

// StartSnapshot makes the cut. No other snapshot may be running.
func (s *Shard) StartSnapshot(saver Saver, keepOverdue bool) {
	if s.snapshot != nil {
		panic("shard: a snapshot is already running")
	}
	s.snapshot = &snapshot{saver: saver, dbs: slices.Clone(s.used)}
	s.objects.frozen = nil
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
	snap := s.snapshot
	if snap == nil || snap.saver == nil {
		return
	}
	snap.saver, snap.flushed = nil, 0
	for i, d := range slices.Backward(snap.dbs) {
		if d.retired {
			snap.skip(i)
		}
	}
}

// SnapshotSlice saves about 100 µs of keys, and reports whether that ended the
// snapshot. No cell may be open.
func (s *Shard) SnapshotSlice() (done bool) {
	snap := s.snapshot
	for len(snap.dbs) > 0 && (snap.dbs[0].Len() == 0 || snap.at == table.End) {
		if snap.dbs[0].retired {
			snap.flushed--
		}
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
			snap.save(s, d, ref)
			if object := snap.cell.Object(); object != nil {
				budget -= object.Bytes()
			}
		}
	}
	snap.at = next
	return false
}

func (snap *snapshot) save(s *Shard, d *database, ref arena.Ref) {
	rec := s.record(ref)
	rec.Toggle(record.Mark)
	snap.cell = Cell{rec: rec, ref: ref, kind: Kind(rec.Kind()), existed: true, key: rec.Key(), db: d, shard: s}
	if deadline := rec.Deadline(); snap.saver == nil || deadline != 0 && deadline < snap.oldest {
		return
	}
	if rec.Timed() {
		snap.cell.reveal()
	}
	snap.saver.Save(d.cutAs, &snap.cell)
}

// preserve sees to it that the running snapshot has a key that may change.
func (s *Shard) preserve(d *database, ref arena.Ref) {
	if s.record(ref).Flags()&record.Mark != s.mark {
		s.snapshot.save(s, d, ref)
	}
}

// NoteFrozen has the shard orphan a frozen value when the key loses its Object.
func (c *Cell) NoteFrozen(value *frozen.Value) {
	objects := &c.shard.objects
	if objects.frozen == nil {
		objects.frozen = map[uint32]*frozen.Value{}
	}
	objects.frozen[handleOf(c.rec)] = value
}
