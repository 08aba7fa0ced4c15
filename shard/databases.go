package shard

import (
	"iter"
	"slices"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
	"github.com/darterdb/darter/shard/table"
)

// A shard has a table only for the databases that are in use: those that were written to, and
// have not been flushed or found empty since. Background work looks at no others.

const (
	// MaxDatabases bounds the number of a database, so that it fits in 16 bits.
	MaxDatabases = 1 << 16

	// With more than fewDatabases in use, the empty ones are given up once in sweepMillis.
	fewDatabases = 16
	sweepMillis  = 1000
)

// database is a table, and what moves with it in SWAPDB.
type database struct {
	table.Table
	features featureCounts
	expireAt table.Position // how far the current pass of active expiry has come
	timed    *table.Table   // of the records that are timed; nil until there is one
	timedAt  table.Position // expireAt for that table
	number   int
	cutAs    int // its number at the cut of the running snapshot
	index    int // in Shard.used
	aging    agingKeys
	retired  bool
}

func (s *Shard) newDatabase() *database {
	return &database{Table: *table.New(s.arena, s.options.Seed)}
}

// remove takes a record out of the database's tables.
func (d *database) remove(hash uint64, ref arena.Ref, rec record.Record) {
	d.Remove(hash, ref)
	if rec.Timed() {
		d.removeTimed(hash, ref, Kind(rec.Kind()))
	}
}

// inUse returns a database, or nil if it is not in use.
func (s *Shard) inUse(db int) *database {
	if uint(db) < uint(len(s.dbs)) {
		return s.dbs[db]
	}
	return nil
}

// database returns a database to read. Nothing may be inserted into it.
func (s *Shard) database(db int) *database {
	if d := s.inUse(db); d != nil {
		return d
	}
	return s.unused
}

// use returns a database to insert into.
func (s *Shard) use(db int) *database {
	d := s.inUse(db)
	if d == nil {
		d = s.newDatabase()
		d.index = len(s.used)
		s.used = append(s.used, d)
		s.place(d, db)
	}
	return d
}

// place gives a number to a database, or with nil to none.
func (s *Shard) place(d *database, db int) {
	if d != nil {
		d.number = db
		s.dbs = append(s.dbs, make([]*database, max(db+1-len(s.dbs), 0))...)
	}
	if db < len(s.dbs) {
		s.dbs[db] = d
	}
}

// retire takes a database out of use. What it holds is freed in later slices.
func (s *Shard) retire(d *database) {
	last := s.used[len(s.used)-1]
	last.index = d.index
	s.used[d.index] = last
	s.used = slices.Delete(s.used, len(s.used)-1, len(s.used))
	s.dbs[d.number] = nil
	d.retired = true
	if s.snapshot != nil {
		s.snapshot.noteRetired(d)
	}
	if d.Bytes() > 0 {
		s.flushed = append(s.flushed, flushedTable{table: &d.Table, ownsRecords: true})
	}
	if d.timed != nil {
		s.flushed = append(s.flushed, flushedTable{table: d.timed})
	}
}

// retireIfEmpty is for eviction, which would take every key if it had to wait for a sweep to win the tables back.
func (s *Shard) retireIfEmpty(d *database) {
	if d.Len() > 0 || len(s.used) <= fewDatabases {
		return
	}
	s.retire(d)
	if s.Freeing() {
		s.freeSlice()
	}
}

func (s *Shard) needsSweep() bool { return len(s.used) > fewDatabases && s.now >= s.sweepAt }

// sweep retires the databases that have lost their last key.
func (s *Shard) sweep() {
	s.sweepAt = s.now + sweepMillis
	for i := len(s.used) - 1; i >= 0; i-- {
		if s.used[i].Len() == 0 {
			s.retire(s.used[i])
		}
	}
}

// Len returns the number of keys in a database, and how many of them have a
// deadline. Both count keys that are due but not yet removed.
func (s *Shard) Len(db int) (keys, volatile int) {
	d := s.database(db)
	return d.Len(), d.Volatile()
}

// TotalLen is Len for all databases together.
func (s *Shard) TotalLen() (keys, volatile int) {
	for _, d := range s.used {
		keys += d.Len()
		volatile += d.Volatile()
	}
	return keys, volatile
}

// DatabasesWithKeys returns the numbers of the databases that have a key on any of some shards, in order.
func DatabasesWithKeys(shards iter.Seq2[int, *Shard]) []int {
	var numbers []int
	for _, s := range shards {
		for _, d := range s.used {
			if d.Len() > 0 {
				numbers = append(numbers, d.number)
			}
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// Table returns a database's table, to prefetch from. It may be changed only if it has keys.
func (s *Shard) Table(db int) *table.Table { return &s.database(db).Table }

// Swap exchanges two databases.
func (s *Shard) Swap(a, b int) {
	first, second := s.inUse(a), s.inUse(b)
	s.place(first, b)
	s.place(second, a)
}
