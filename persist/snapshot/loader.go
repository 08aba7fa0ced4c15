package snapshot

import (
	"context"
	"errors"
	"unsafe"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/prefetch"
)

const (
	// A batch is full at either of these. Each shard has batchesPerShard.
	batchBytes      = 256 << 10
	batchKeys       = 4096
	batchesPerShard = 3

	prefetchWindow = 32
	// A table grows to the size that the stream claims once it has one in
	// presizeFactor of those keys, so a false claim cannot take much memory.
	presizeFactor = 32
)

var (
	errDuplicate = errors.New("the key comes twice, or was there already")
	errPanic     = errors.New("the key could not be stored; the server log has the cause")
)

// batch is some keys of one shard. Its data is each key, followed by its value.
type batch struct {
	items    []item
	data     []byte
	expected []claim // for each run of items in one database
}

// claim is how many keys the stream says that a database has.
type claim struct {
	db   int
	keys uint64
}

// item is an rdb.Entry without pointers.
type item struct {
	hash                          uint64
	offset, deadline, idleSeconds int64
	keyEnd, valueEnd              int
	frequency                     int16
	db                            uint16
	form                          rdb.Type
}

// loader fills one shard.
type loader struct {
	engine     *engine.Engine
	index      int
	full, free chan *batch
	filling    *batch // belongs to the reading goroutine; all below, to the loader's own
	_          [64]byte

	decoder  rdb.Decoder
	entry    rdb.Entry
	cell     shard.Cell
	presized map[int]bool
	skipped  Summary // as a change to the reader's
}

func newLoader(e *engine.Engine, index int, limits rdb.Limits) *loader {
	l := &loader{
		engine: e, index: index, decoder: rdb.Decoder{Limits: limits}, filling: new(batch), presized: map[int]bool{},
		full: make(chan *batch, batchesPerShard), free: make(chan *batch, batchesPerShard),
	}
	for range batchesPerShard - 1 {
		l.free <- new(batch)
	}
	return l
}

func (l *loader) add(reader *rdb.Reader, e *rdb.Entry, hash uint64) {
	b := l.filling
	if len(b.expected) == 0 || b.expected[len(b.expected)-1].db != e.DB {
		b.expected = append(b.expected, claim{e.DB, reader.Expected[e.DB]})
	}
	b.data = append(append(b.data, e.Key...), e.Value...)
	b.items = append(b.items, item{
		hash: hash, offset: e.Offset, deadline: e.Deadline, idleSeconds: e.IdleSeconds, frequency: int16(e.Frequency),
		keyEnd: len(b.data) - len(e.Value), valueEnd: len(b.data), db: uint16(e.DB), form: e.Type,
	})
	if len(b.data) >= batchBytes || len(b.items) == batchKeys {
		l.full <- b
		l.filling = <-l.free
	}
}

func (l *loader) finish() {
	l.full <- l.filling
	close(l.full)
}

// run borrows the shard for each batch. Once the context has ended it only recycles them.
func (l *loader) run(ctx context.Context, fail func(error)) {
	for b := range l.full {
		if len(b.items) > 0 && ctx.Err() == nil {
			err := onShard(l.engine, l.index, func(s *shard.Shard) error { return l.insertAll(s, b) })
			if err != nil {
				fail(l.entry.Fault(err))
			}
		}
		b.items, b.data, b.expected = b.items[:0], b.data[:0], b.expected[:0]
		if cap(b.data) > 4*batchBytes {
			b.data = nil
		}
		l.free <- b
	}
}

// onShard returns when a function has run on a shard, which meanwhile lets no key expire.
func onShard(e *engine.Engine, index int, work func(*shard.Shard) error) error {
	err, done := errPanic, make(chan struct{})
	e.OnShard(index, func(*engine.Call) {
		s := e.Keyspace.Parts[index].Shard
		defer func(mode shard.ExpiryMode) { s.Expiry = mode }(s.Expiry)
		s.Expiry = shard.Keep
		err = work(s)
	}, func() { close(done) })
	<-done
	return err
}

func (l *loader) insertAll(s *shard.Shard, b *batch) error {
	l.presize(s, b)
	start := 0
	for i := range b.items {
		if i%prefetchWindow == 0 {
			prefetchBuckets(s, b.items[i:min(i+prefetchWindow, len(b.items))])
		}
		it, e := &b.items[i], &l.entry
		e.Offset, e.Key, e.Deadline = it.offset, b.data[start:it.keyEnd], it.deadline
		if err := l.insert(s, it, b.data[it.keyEnd:it.valueEnd]); errors.Is(err, rdb.ErrEmpty) {
			l.skipped.Skip(e)
		} else if err != nil {
			return err
		}
		start = it.valueEnd
	}
	return nil
}

func (l *loader) insert(s *shard.Shard, it *item, value []byte) error {
	if err := l.decoder.Decode(it.form, value); err != nil {
		return err
	}
	return it.store(s, &l.cell, l.entry.Key, &l.decoder)
}

// store gives a new key the value that a decoder has built.
func (it *item) store(s *shard.Shard, cell *shard.Cell, key []byte, decoder *rdb.Decoder) error {
	s.Open(cell, int(it.db), key, it.hash, shard.Write)
	if cell.Exists() {
		return errDuplicate
	}
	decoder.Store(cell, it.deadline)
	rdb.SetUsage(cell, it.idleSeconds, int64(it.frequency))
	cell.Commit()
	return nil
}

func (l *loader) presize(s *shard.Shard, b *batch) {
	for _, expected := range b.expected {
		db := expected.db
		share := expected.keys / uint64(l.engine.Shards())
		if keys, _ := s.Len(db); !l.presized[db] && keys > 0 && uint64(keys) >= share/presizeFactor {
			s.Table(db).Presize(share)
			l.presized[db] = true
		}
	}
}

func prefetchBuckets(s *shard.Shard, items []item) {
	var addresses [prefetchWindow]unsafe.Pointer
	for i := range items {
		addresses[i] = s.Table(int(items[i].db)).BucketAddress(items[i].hash)
	}
	prefetch.Each(addresses[:len(items)], 1)
}
