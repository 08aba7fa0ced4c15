package engine

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/headroom"
)

// maxPushBytes bounds the unsent pushes of a client whose class has no hard limit.
const maxPushBytes = 256 << 20

// pushesPerLook is how many bytes of pushes are queued between looks at the free memory.
const pushesPerLook = 256 << 10

// pushQueue holds what others have for a session. The session takes it only
// between commands, so a push never overtakes the reply to a command before it.
type pushQueue struct {
	size   atomic.Int64
	mu     sync.Mutex
	queued heldReplies
	closed bool
}

// pushKind says what a failed round makes of a push.
type pushKind uint8

const (
	plainPush pushKind = iota
	readersReply
	writersReply
)

func (q *pushQueue) add(message []byte, need Place, kind pushKind) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed {
		return
	}
	r := &q.queued
	if kind != plainPush && need != 0 {
		r.spans.add(len(r.buf), len(r.buf)+len(message), kind == writersReply)
	}
	r.buf, r.need = append(r.buf, message...), max(r.need, need)
	q.size.Store(int64(len(r.buf)))
}

// take empties the queue, which goes on in the spare buffer.
func (q *pushQueue) take(spare []byte) heldReplies {
	q.mu.Lock()
	defer q.mu.Unlock()
	taken := q.queued
	q.queued = heldReplies{buf: spare}
	q.size.Store(0)
	return taken
}

func (q *pushQueue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.queued, q.closed = heldReplies{}, true
}

// Push sends an encoded message to a session, which may be the call's own. It never
// blocks: a session that is too far behind is closed. The message leaves once all
// that the call could have seen is confirmed.
func (c *Call) Push(to *Session, message []byte) {
	if need, fits := c.admitPush(to, len(message)); fits {
		to.pushes.add(message, need, plainPush)
		to.post()
	}
}

// admitPush closes a session that has no room for a push. Otherwise it returns what
// must be confirmed before the push leaves.
func (c *Call) admitPush(to *Session, size int) (need Place, fits bool) {
	limit := to.outputLimit().Hard
	if limit == 0 {
		limit = maxPushBytes + int64(size)
	}
	before := to.pushes.size.Load() + to.outputBytes.Load()
	after := before + int64(size)
	// Each receiver gets a copy, so together they could take any amount.
	look := after/pushesPerLook != before/pushesPerLook && !to.killed.Load()
	if after > limit || look && !headroom.Allows(max(int(after), headroom.LargeBytes)) {
		to.overflow()
	}
	if c.Logging() {
		need = c.lastSeen()
	}
	return need, !to.killed.Load()
}

// FlushPushes writes the pushes that wait for the call's session ahead of the reply
// that comes next. Within a transaction or a script it does nothing.
func (c *Call) FlushPushes() {
	if c.CanBlock() {
		taken := c.Session.pushes.take(nil)
		c.Reply.Raw(taken.buf)
		c.batch.need = max(c.batch.need, taken.need)
	}
}

func (s *Session) takePushes() {
	if s.pushes.size.Load() == 0 {
		return
	}
	var spare []byte
	if s.listening.Load() {
		spare = s.loop.takeBuffer()
	}
	s.emit(s.pushes.take(spare))
}
