package shard

import (
	"github.com/darterdb/darter/shard/record"
	"github.com/darterdb/darter/shard/table"
)

// Visit sees a live key during a walk. The key is valid only during the call,
// which must not change the shard.
type Visit func(key []byte, kind Kind)

func (s *Shard) alive(rec record.Record) bool {
	deadline := rec.Deadline()
	return deadline == 0 || deadline >= s.now || s.Expiry == Keep
}

func (s *Shard) visitRefs(db int, visit Visit) {
	for _, ref := range s.refs {
		if rec := s.record(ref); s.alive(rec) {
			visit(rec.Key(), Kind(rec.Kind()))
		} else {
			s.overdue(db, s.options.Seed.Hash(rec.Key()), ref, Read)
		}
	}
}

// Scan visits keys from a position on, until it has read count records or reached
// table.End. It returns where to go on, and how many records it read.
func (s *Shard) Scan(db int, from table.Position, count int, visit Visit) (next table.Position, read int) {
	for read < count && from < table.End {
		s.refs, from = s.database(db).Scan(s.refs[:0], from)
		read += len(s.refs)
		s.visitRefs(db, visit)
	}
	return from, read
}

// Each visits every key of a database, and changes nothing.
func (s *Shard) Each(db int, visit Visit) {
	for at := table.Position(0); at < table.End; {
		s.refs, at = s.database(db).Segment(s.refs[:0], at)
		for _, ref := range s.refs {
			if rec := s.record(ref); s.alive(rec) {
				visit(rec.Key(), Kind(rec.Kind()))
			}
		}
	}
}

// Random draws one key. It reports false if the database is empty or the key
// drawn was overdue. The key is valid until the shard next changes.
func (s *Shard) Random(db int) (key []byte, ok bool) {
	if ref := s.database(db).Random(); ref != 0 {
		s.refs = append(s.refs[:0], ref)
		s.visitRefs(db, func(found []byte, _ Kind) { key, ok = found, true })
	}
	return key, ok
}

// Peek returns the kind and deadline of a key, even an overdue one, and changes nothing.
func (s *Shard) Peek(db int, key []byte) (kind Kind, deadline int64) {
	ref, rec := s.database(db).Find(key, s.options.Seed.Hash(key))
	if ref == 0 {
		return None, 0
	}
	return Kind(rec.Kind()), rec.Deadline()
}
