package snapshot

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
)

const (
	// A chunk is full at chunkBytes, and usually has room for the key that fills it.
	chunkBytes    = 128 << 10
	chunkCapacity = chunkBytes + 64<<10

	// Walks pause while walkBytes, and two chunks for each shard, are queued. A large key counts as a chunk.
	walkBytes = 2 << 20
	// What was saved for the sake of writers goes to the spill file from spillBytes on.
	spillBytes = 2 << 20
	// Writers are held while holdBytes of that are in memory all the same.
	holdBytes = 16 << 20

	maxSpareChunks = 32
)

// chunk is some small keys.
type chunk struct {
	bytes  []byte
	forced bool // by a write, and not by the walk
}

// extent is where a chunk lies in the spill file.
type extent struct {
	at   int64
	size int
}

// queue carries keys from the shards to the one goroutine that writes them. A
// shard never waits for room.
type queue struct {
	engine            *engine.Engine
	walkLimit, failAt int64
	release           func() // called once another snapshot may start
	file              *spillFile
	spillers          sync.WaitGroup

	bytes     atomic.Int64 // what pauses the walks
	abandoned atomic.Bool

	mu      sync.Mutex
	changed sync.Cond
	chunks  []chunk
	large   []*largeKey // the first may be being written
	stored  []extent
	spare   [][]byte
	// forced is the memory that writes have added. kept is what they would have freed.
	forced, kept int64
	walks        int // the shards that are still walking
	// users keep the next snapshot from starting. They are the walks, the large
	// keys that are attached, and the writing goroutine unless it is hurried.
	users   int
	writing bool
	failure error

	hurried, spilling bool
	spillable         []*largeKey
	inTransit         int // chunks on their way to the spill file
	spillFailure      error

	holding bool
	// holdWriters is in force while holding is true.
	holdWriters *admission.Rule
}

func newQueue(e *engine.Engine, failAt int64, file *spillFile, release func()) *queue {
	q := &queue{
		engine: e, walkLimit: int64(walkBytes + 2*chunkBytes*e.Shards()), failAt: failAt, release: release, file: file,
		walks: e.Shards(), users: e.Shards() + 1, writing: true,
		holdWriters: &admission.Rule{Any: admission.Writes, HoldsReplays: true},
	}
	q.changed.L = &q.mu
	return q
}

func (q *queue) hasRoom() bool { return q.bytes.Load() < q.walkLimit || q.abandoned.Load() }

func (q *queue) startWalks() {
	for i := range q.engine.Shards() {
		q.engine.StartChores(i)
	}
}

func (q *queue) makeRoom(size int64) {
	if left := q.bytes.Add(-size); left < q.walkLimit && left+size >= q.walkLimit {
		q.startWalks()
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

func (q *queue) push(c chunk) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.failure != nil {
		return
	}
	q.chunks = append(q.chunks, c)
	q.bytes.Add(int64(len(c.bytes)))
	if c.forced {
		q.forced += int64(len(c.bytes))
	}
	q.changed.Signal()
	q.weigh()
}

func (q *queue) pushLarge(k *largeKey) {
	q.mu.Lock()
	failed, hurried := q.failure != nil, q.hurried
	if !failed {
		k.attached = true
		q.users++
		q.large = append(q.large, k)
		q.bytes.Add(chunkBytes)
		q.changed.Signal()
	}
	q.mu.Unlock()
	if failed {
		k.Value.Close()
	} else if hurried {
		k.Value.Orphan()
		q.detachIfSpilled(k)
	}
}

func (q *queue) hold(on bool) {
	if on != q.holding {
		q.holding = on
		q.engine.Admission.Set(q.holdWriters, on)
	}
}

// part is the next thing to write. It has one of its fields, or none at the end.
type part struct {
	chunk  chunk
	large  *largeKey
	stored extent
}

// pop waits for the next part. Those in memory come first.
func (q *queue) pop() (next part, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.failure == nil {
		switch {
		case len(q.chunks) > 0:
			next.chunk = q.chunks[0]
			q.chunks = slices.Delete(q.chunks, 0, 1)
		case len(q.large) > 0:
			next.large = q.large[0]
		case len(q.stored) > 0:
			next.stored, q.stored = q.stored[0], q.stored[1:]
		case q.walks > 0 || q.inTransit > 0:
			q.changed.Wait()
			continue
		}
		break
	}
	return next, q.failure
}

// written makes room for a chunk that has left memory.
func (q *queue) written(c chunk) {
	q.mu.Lock()
	if cap(c.bytes) == chunkCapacity && len(q.spare) < maxSpareChunks {
		q.spare = append(q.spare, c.bytes[:0])
	}
	if c.forced {
		q.forced -= int64(len(c.bytes))
		q.weigh()
	}
	q.mu.Unlock()
	q.makeRoom(int64(len(c.bytes)))
}

// writtenLarge drops the large key that pop returned.
func (q *queue) writtenLarge(k *largeKey) {
	q.mu.Lock()
	if len(q.large) > 0 {
		q.large[0], q.large = nil, q.large[1:]
	}
	q.mu.Unlock()
	k.Value.Close()
	q.detach(k)
}

// detach notes that a large key no longer shares anything with the live value.
func (q *queue) detach(k *largeKey) {
	q.mu.Lock()
	attached := k.attached
	k.attached = false
	q.mu.Unlock()
	if attached {
		q.makeRoom(chunkBytes)
		q.leave()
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
	large := q.large
	q.failure = cause
	q.chunks, q.large, q.spare, q.spillable = nil, nil, nil, nil
	q.abandoned.Store(true)
	q.hold(false)
	q.changed.Signal()
	q.startWalks()
	if !q.hurried && q.writing && q.failAt != 0 {
		// The writing goroutine may be stuck with its reader, and has nothing more to take.
		q.hurried = true
		q.users--
		q.releaseIfUnused()
	}
	// Closing a value calls back, and so needs the mutex.
	go func() {
		for _, k := range large {
			k.Value.Close()
			q.detach(k)
		}
	}()
}

// err returns why the snapshot was given up, or nil.
func (q *queue) err() error {
	if !q.abandoned.Load() {
		return nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.failure
}

// walked is called once by each shard.
func (q *queue) walked() {
	q.mu.Lock()
	q.walks--
	q.changed.Signal()
	q.mu.Unlock()
	q.leave()
}

// close is called by the writing goroutine, when it has taken the last part or abandoned the rest.
func (q *queue) close() {
	q.mu.Lock()
	q.writing = false
	hasLeft := q.hurried
	q.mu.Unlock()
	q.spillers.Wait()
	q.file.close()
	if !hasLeft {
		q.leave()
	}
}

func (q *queue) leave() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.users--
	q.releaseIfUnused()
}

func (q *queue) releaseIfUnused() {
	if q.users == 0 {
		q.release()
	}
}
