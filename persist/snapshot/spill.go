package snapshot

import (
	"fmt"
	"slices"

	"github.com/darterdb/darter/engine/rdb"
)

// largeKey is a frozen key in the queue, and the keeper of its pieces.
type largeKey struct {
	*rdb.Frozen
	*spillFile
	queue *queue

	// These are guarded by the queue's mutex.
	attached bool // it may still share pieces with the live value
	listed   bool // in the queue's spillable
}

// Holds implements frozen.Keeper.
func (k *largeKey) Holds(copied, kept int64) {
	q := k.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	q.forced += copied
	q.kept += kept
	if copied > 0 || kept > 0 {
		q.listSpillable(k)
	}
	q.weigh()
}

func (q *queue) listSpillable(k *largeKey) {
	if !k.listed {
		k.listed = true
		q.spillable = append(q.spillable, k)
	}
}

// hurry has all that is left go to the spill file as fast as the walks find it, so
// that the next snapshot need not wait for this one's reader.
func (q *queue) hurry() {
	q.mu.Lock()
	if q.hurried || q.failure != nil || !q.writing {
		q.mu.Unlock()
		return
	}
	q.hurried = true
	keys := slices.Clone(q.large)
	q.weigh()
	q.mu.Unlock()
	for _, k := range keys {
		k.Value.Orphan()
		q.detachIfSpilled(k)
	}
	q.leave()
}

func (q *queue) isHurried() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.hurried
}

func (q *queue) wantsSpill() bool {
	return q.writing && q.failure == nil && q.spillFailure == nil && (q.hurried || q.forced+q.kept >= spillBytes)
}

// spill runs on a goroutine of its own for as long as there is anything to move out of memory.
func (q *queue) spill() {
	defer q.spillers.Done()
	q.mu.Lock()
	defer q.mu.Unlock()
	// Small and large keys take turns, so that neither piles up behind the other.
	for moved := true; moved && q.wantsSpill(); {
		moved = q.spillChunk()
		moved = q.spillPieces() || moved
	}
	q.spilling = false
	if q.spillFailure != nil {
		q.weigh()
	}
}

// spillChunk is called with the mutex, which it lets go of meanwhile. So is spillPieces.
func (q *queue) spillChunk() (moved bool) {
	i := slices.IndexFunc(q.chunks, func(c chunk) bool { return c.forced || q.hurried })
	if i < 0 {
		return false
	}
	c := q.chunks[i]
	q.chunks = slices.Delete(q.chunks, i, i+1)
	q.inTransit++
	q.mu.Unlock()
	at, err := q.file.Store(c.bytes)
	if err == nil {
		q.written(c)
	}
	q.mu.Lock()
	q.inTransit--
	if err == nil {
		q.stored = append(q.stored, extent{at, len(c.bytes)})
	} else {
		q.spillFailure = err
		q.chunks = append(q.chunks, c)
	}
	q.changed.Signal()
	return true
}

func (q *queue) spillPieces() (moved bool) {
	if len(q.spillable) == 0 || q.spillFailure != nil {
		return false
	}
	k := q.spillable[0]
	q.spillable = q.spillable[1:]
	k.listed = false
	q.mu.Unlock()
	more, err := k.Value.Spill(chunkBytes)
	// The snapshot may have been hurried meanwhile.
	if q.isHurried() {
		q.detachIfSpilled(k)
	}
	q.mu.Lock()
	q.spillFailure = err
	if more {
		q.listSpillable(k)
	}
	return true
}

func (q *queue) detachIfSpilled(k *largeKey) {
	if !k.Value.Shares() {
		q.detach(k)
	}
}

// weigh acts on how much waits in memory. It needs the mutex.
func (q *queue) weigh() {
	if q.failure != nil {
		return
	}
	if q.wantsSpill() && !q.spilling {
		q.spilling = true
		q.spillers.Add(1)
		go q.spill()
	}
	switch {
	case q.failAt == 0:
		q.hold(q.forced >= holdBytes || q.holding && q.forced >= holdBytes/2)
	case q.spillFailure != nil && (q.hurried || q.forced+q.kept >= q.failAt):
		q.fail(fmt.Errorf("%w, and %w", ErrTooSlow, q.spillFailure))
	case q.forced >= q.failAt:
		q.fail(ErrTooSlow)
	}
}
