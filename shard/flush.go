package shard

import (
	"slices"

	"github.com/darterdb/darter/shard/table"
)

// flushedTable is a table of a flushed database that is still being freed.
type flushedTable struct {
	table       *table.Table
	at          table.Position
	ownsRecords bool // a table of timed records does not
}

// Flush empties a database at once. Its memory is freed in later slices, after
// any running snapshot, unless the shard is now empty and can drop its whole arena.
func (s *Shard) Flush(db int) {
	if d := s.database(db); d.Len() > 0 {
		s.retire(d)
		s.startFreeing()
	}
}

// FlushAll is Flush for every database.
func (s *Shard) FlushAll() {
	if len(s.used) == 0 {
		return
	}
	for len(s.used) > 0 {
		s.retire(s.used[0])
	}
	s.startFreeing()
}

func (s *Shard) startFreeing() {
	switch {
	case s.snapshot != nil: // even an abandoned one has to end by its walk
	case slices.ContainsFunc(s.used, func(d *database) bool { return d.Len() > 0 }):
		s.freeSlice()
	default:
		s.Release()
	}
}

// Release drops all keys and any snapshot, and gives the arena back to the system.
func (s *Shard) Release() {
	s.snapshot = nil
	for _, value := range s.objects.frozen {
		value.Orphan()
	}
	s.arena.Reset()
	s.objects.dropStrings()
	unmap(s)
	s.Heavy.reset()
	s.objects, s.flushed, s.compaction = objects{}, nil, compactionState{}
	s.dbs, s.used = nil, nil
}

// Freeing reports whether Maintain has flushed keys to free.
func (s *Shard) Freeing() bool {
	return len(s.flushed) > 0 && (s.snapshot == nil || !s.snapshot.needsFlushed())
}

// HasFlushed reports whether any flushed keys still take memory, even if a snapshot needs them.
func (s *Shard) HasFlushed() bool { return len(s.flushed) > 0 }

// FreeFlushed does a slice of freeing now, since the memory is needed. It gives up a snapshot that is in the way.
func (s *Shard) FreeFlushed() {
	if !s.Freeing() {
		s.snapshot.saver.Flushed()
		s.AbandonSnapshot()
	}
	s.Maintain()
}

// freeSlice frees one segment of a flushed database.
func (s *Shard) freeSlice() {
	f := &s.flushed[len(s.flushed)-1]
	s.refs, f.at = f.table.Dismantle(s.refs[:0], f.at)
	if f.ownsRecords {
		for _, ref := range s.refs {
			s.free(ref, s.record(ref))
		}
	}
	if f.at == table.End {
		s.flushed = slices.Delete(s.flushed, len(s.flushed)-1, len(s.flushed))
	}
}
