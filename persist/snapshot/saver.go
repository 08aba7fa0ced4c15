package snapshot

import (
	"fmt"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/shard"
)

// A value above frozenBytes would take its shard about a millisecond to encode, and is frozen instead.
const frozenBytes = 256 << 10

// saver encodes the keys of one shard. It belongs to the holder of that shard.
type saver struct {
	shard   *shard.Shard
	queue   *queue
	out     rdb.Encoder // the open chunk, if its Buf is not nil
	db      int         // the one that it has selected
	walking bool
	pace    pace
	only    func(key []byte) bool
	// features are those that the shards had counted at the cut.
	features shard.Features

	keys, volatile int64
}

func newSaver(s *shard.Shard, q *queue, compress, usage bool) *saver {
	saver := &saver{shard: s, queue: q, out: rdb.Encoder{Usage: usage}}
	if compress {
		saver.out.Compressor = new(lzf.Compressor)
	}
	return saver
}

// slice walks on, and reports whether the walk has ended.
func (s *saver) slice() (done bool) {
	if s.queue.abandoned.Load() {
		s.shard.AbandonSnapshot()
	}
	s.walking = true
	done = s.shard.SnapshotSlice()
	if done {
		s.flush()
		s.queue.walked()
	}
	s.walking = false
	return done
}

// Flushed implements shard.Saver.
func (s *saver) Flushed() { s.queue.abandon(ErrFlushed) }

// Save implements shard.Saver.
func (s *saver) Save(db int, cell *shard.Cell) {
	if s.only != nil && !s.only(cell.Key()) {
		return
	}
	if uncounted := cell.Features() &^ s.features; uncounted != 0 {
		s.queue.abandon(fmt.Errorf("the key %.200q has %v, which its shard had not counted", cell.Key(), uncounted))
		return
	}
	s.keys++
	if cell.Deadline() != 0 {
		s.volatile++
	}
	if cell.Size() > frozenBytes && s.freeze(db, cell) {
		return
	}
	s.open(db)
	s.out.Key(cell).Finish()
	if len(s.out.Buf) >= chunkBytes {
		s.flush()
	}
}

// freeze leaves a key to the writing goroutine, and reports whether it could.
func (s *saver) freeze(db int, cell *shard.Cell) bool {
	key := &largeKey{spillFile: s.queue.file, queue: s.queue}
	key.Frozen = s.out.Freeze(db, cell, key)
	if key.Frozen != nil {
		s.queue.pushLarge(key)
	}
	return key.Frozen != nil
}

func (s *saver) open(db int) {
	if s.out.Buf == nil {
		s.out.Buf = s.queue.buffer()
	} else if db == s.db {
		return
	}
	s.db = db
	s.out.Select(db)
}

func (s *saver) flush() {
	if s.out.Buf != nil {
		s.queue.push(chunk{s.out.Buf, !s.walking})
		s.out.Buf = nil
	}
}
