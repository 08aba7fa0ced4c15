package snapshot

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/rdb"
)

const (
	// A chunk is full at chunkBytes, and has room for the key or slice that fills it.
	chunkBytes    = 128 << 10
	chunkCapacity = chunkBytes + 2*rdb.SliceBytes

	// Walks pause while walkBytes, and two chunks for each shard, are queued.
	walkBytes = 2 << 20
	// Writers are held while holdBytes are queued for their sake.
	holdBytes = 4 << 20

	maxSpareChunks = 32
)

type chunk struct {
	bytes  []byte
	forced bool // by a write, and not by the walk
}

// queue carries chunks from the shards to the one goroutine that writes them. A
// shard never waits for room.
type queue struct {
	engine            *engine.Engine
	walkLimit, failAt int64
	release           func() // called when all have left

	bytes     atomic.Int64 // changes under mu, as abandoned does
	abandoned atomic.Bool

	mu      sync.Mutex
	changed sync.Cond
	chunks  []chunk
	spare   [][]byte
	forced  int64
	holding bool
	users   int // the shards that are still walking, and the writing goroutine
	failure error
	// holdWriters is in force while holding is true.
	holdWriters *admission.Rule
}

func newQueue(e *engine.Engine, failAt int64, release func()) *queue {
	q := &queue{engine: e, walkLimit: int64(walkBytes + 2*chunkBytes*e.Shards()), failAt: failAt, release: release, users: e.Shards() + 1}
	q.changed.L = &q.mu
	return q
}

func (q *queue) hasRoom() bool { return q.bytes.Load() < q.walkLimit || q.abandoned.Load() }

func (q *queue) startWalks() {
	for i := range q.engine.Shards() {
		q.engine.StartChores(i)
	}
}

// buffer returns room for a chunk.
func (q *queue) buffer() (buf []byte) {
	q.mu.Lock()
	if last := len(q.spare) - 1; last >= 0 {
		buf, q.spare = q.spare[last], q.spare[:last]
	}
	q.mu.Unlock()
	if buf == nil {
		return make([]byte, 0, chunkCapacity)
	}
	return buf
}

func (q *queue) recycle(buf []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if cap(buf) == chunkCapacity && len(q.spare) < maxSpareChunks {
		q.spare = append(q.spare, buf[:0])
	}
}

// push queues chunks with nothing between them.
func (q *queue) push(forced bool, pieces ...[]byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.failure != nil {
		return
	}
	for _, piece := range pieces {
		q.chunks = append(q.chunks, chunk{piece, forced})
		q.bytes.Add(int64(len(piece)))
		if forced {
			q.forced += int64(len(piece))
		}
	}
	q.changed.Signal()
	if q.failAt == 0 {
		q.hold(q.holding || q.forced >= holdBytes)
	} else if q.forced >= q.failAt {
		q.fail(ErrTooSlow)
	}
}

func (q *queue) hold(on bool) {
	if on != q.holding {
		q.holding = on
		if q.holdWriters == nil {
			q.holdWriters = &admission.Rule{Any: admission.Writes, HoldsReplays: true}
		}
		q.engine.Admission.Set(q.holdWriters, on)
	}
}

// pop waits for the next chunk. After the last it returns one without bytes.
func (q *queue) pop() (next chunk, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.chunks) == 0 && q.users > 1 && q.failure == nil {
		q.changed.Wait()
	}
	if len(q.chunks) > 0 {
		next, q.chunks[0], q.chunks = q.chunks[0], chunk{}, q.chunks[1:]
	}
	return next, q.failure
}

// written makes room for a chunk that pop returned.
func (q *queue) written(c chunk) {
	q.recycle(c.bytes)
	size := int64(len(c.bytes))
	q.mu.Lock()
	left := q.bytes.Add(-size)
	if c.forced {
		q.forced -= size
		q.hold(q.holding && q.forced >= holdBytes/2)
	}
	q.mu.Unlock()
	if left < q.walkLimit && left+size >= q.walkLimit {
		q.startWalks()
	}
}

// abandon drops what is queued, lets writers go, and has the walks only put their marks right.
func (q *queue) abandon(cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.failure == nil {
		q.fail(cause)
	}
}

func (q *queue) fail(cause error) {
	q.failure, q.chunks, q.spare = cause, nil, nil
	q.abandoned.Store(true)
	q.hold(false)
	q.changed.Signal()
	q.startWalks()
}

// leave is called once by each shard, and by the writing goroutine.
func (q *queue) leave() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.users--
	if q.users == 0 {
		q.release()
	}
	q.changed.Signal()
}
