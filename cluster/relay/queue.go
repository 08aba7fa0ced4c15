package relay

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/darterdb/darter/engine/pace"
)

const (
	// maxQueueBytes does not count the oldest message, so that one of any size gets through.
	maxQueueBytes = 64 << 20
	// A frame is a message's number and the lengths of its channel and text, and then those two.
	headerBytes = 24
	// frameOverhead is about what the queue spends on a frame beside its bytes.
	frameOverhead = 32
	// batchBytes ends a batch, on either side.
	batchBytes = 64 << 10
)

// queue holds the messages that some reader has yet to acknowledge. When it is full the oldest go.
type queue struct {
	mu           sync.Mutex
	frames       [][]byte
	first        uint64 // the number of frames[0]
	bytes, limit int
	dropped      uint64
	readers      []*reader
}

// reader is one node's position in the queue.
type reader struct {
	wake chan struct{}
	// These are the numbers of the next message to be taken and to be acknowledged.
	taken, acknowledged uint64
}

func (q *queue) add(channel, message []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.readers) == 0 {
		return
	}
	frame := make([]byte, 0, headerBytes+len(channel)+len(message))
	for _, n := range [...]uint64{q.end(), uint64(len(channel)), uint64(len(message))} {
		frame = binary.BigEndian.AppendUint64(frame, n)
	}
	frame = append(append(frame, channel...), message...)
	q.frames = append(q.frames, frame)
	q.bytes += len(frame) + frameOverhead
	for q.bytes-len(q.frames[0]) > q.limit {
		q.removeFirst()
		q.dropped++
	}
	for _, r := range q.readers {
		pace.Signal(r.wake)
	}
}

func (q *queue) end() uint64 { return q.first + uint64(len(q.frames)) }

func (q *queue) removeFirst() {
	q.bytes -= len(q.frames[0]) + frameOverhead
	q.frames[0] = nil
	q.frames = q.frames[1:]
	q.first++
}

func (q *queue) trim() {
	needed := q.end()
	for _, r := range q.readers {
		needed = min(needed, r.acknowledged)
	}
	for q.first < needed {
		q.removeFirst()
	}
}

// join returns a reader of the messages from now on.
func (q *queue) join() *reader {
	q.mu.Lock()
	defer q.mu.Unlock()
	r := &reader{wake: make(chan struct{}, 1), taken: q.end(), acknowledged: q.end()}
	q.readers = append(q.readers, r)
	return r
}

func (q *queue) leave(r *reader) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.readers = slices.DeleteFunc(q.readers, func(other *reader) bool { return other == r })
	q.trim()
}

// take appends the reader's next frames, which never change.
func (q *queue) take(r *reader, frames [][]byte) [][]byte {
	q.mu.Lock()
	defer q.mu.Unlock()
	r.taken = max(r.taken, q.first)
	for size := 0; r.taken < q.end() && size < batchBytes; r.taken++ {
		frame := q.frames[r.taken-q.first]
		frames = append(frames, frame)
		size += len(frame)
	}
	return frames
}

func (q *queue) acknowledge(r *reader, next uint64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	r.acknowledged = max(r.acknowledged, min(next, r.taken))
	q.trim()
}

// resume has the reader take the unacknowledged messages again, or else give them up.
func (q *queue) resume(r *reader, again bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if again {
		r.taken = r.acknowledged
	} else {
		r.acknowledged = r.taken
		q.trim()
	}
}

func (q *queue) figures() (bytes int, dropped uint64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.bytes, q.dropped
}
