package snapshot

import (
	"fmt"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/shard"
)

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
		s.queue.leave()
	}
	s.walking = false
	return done
}

// save is the shard's Saver.
func (s *saver) save(db int, cell *shard.Cell) (more func() bool) {
	if s.only != nil && !s.only(cell.Key()) {
		return nil
	}
	if uncounted := cell.Features() &^ s.features; uncounted != 0 {
		s.queue.abandon(fmt.Errorf("the key %.200q has %v, which its shard had not counted", cell.Key(), uncounted))
		return nil
	}
	s.keys++
	if cell.Deadline() != 0 {
		s.volatile++
	}
	if cell.Size() > rdb.SliceBytes {
		return s.saveLarge(db, cell)
	}
	s.open(db)
	s.out.Key(cell).Finish()
	s.flushIfFull()
	return nil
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

func (s *saver) flushIfFull() {
	if len(s.out.Buf) >= chunkBytes {
		s.flush()
	}
}

func (s *saver) flush() {
	if s.out.Buf != nil {
		s.queue.push(!s.walking, s.out.Buf)
		s.out.Buf = nil
	}
}

// saveLarge encodes a key apart, because others are saved between its slices.
func (s *saver) saveLarge(db int, cell *shard.Cell) (more func() bool) {
	out := &rdb.Encoder{Buf: s.queue.buffer(), Format: s.out.Format, Compressor: s.out.Compressor, Usage: s.out.Usage}
	out.Select(db)
	start := len(out.Buf)
	rest := out.Key(cell)
	var pieces [][]byte
	return func() bool {
		done := out.Slice(rest)
		switch {
		case done && pieces == nil && len(out.Buf) <= chunkCapacity-chunkBytes:
			// It came out too small to be worth a chunk.
			s.open(db)
			s.out.Buf = append(s.out.Buf, out.Buf[start:]...)
			s.flushIfFull()
			s.queue.recycle(out.Buf)
		case done:
			s.queue.push(!s.walking, append(pieces, out.Buf)...)
		case len(out.Buf) >= chunkBytes:
			pieces = append(pieces, out.Buf)
			out.Buf = s.queue.buffer()
		}
		return done
	}
}
