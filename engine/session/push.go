package session

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/order"
)

const (
	// maxPushBytes bounds the unsent pushes of a client whose class has no hard limit.
	maxPushBytes = 256 << 20
	// pushesPerLook is how many bytes of pushes are queued between looks at the free memory.
	pushesPerLook = 256 << 10
)

// pushQueue holds what others have for a session. The session takes it only
// between commands, so a push never overtakes the reply to a command before it.
type pushQueue struct {
	size   *atomic.Int64 // the session's PushBytes
	mu     sync.Mutex
	queued executor.Replies
	closed bool
}

// change has a function add to the queue, and reports false instead if that is closed.
func (q *pushQueue) change(add func(queued *executor.Replies)) (open bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.closed {
		add(&q.queued)
		q.size.Store(int64(len(q.queued.Buf)))
	}
	return !q.closed
}

// take empties the queue, which goes on in the spare buffer.
func (q *pushQueue) take(spare []byte) executor.Replies {
	q.mu.Lock()
	defer q.mu.Unlock()
	taken := q.queued
	q.queued = executor.Replies{Buf: spare}
	q.size.Store(0)
	return taken
}

// trim drops the buffer of a queue that is empty.
func (q *pushQueue) trim() {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.queued.Buf) == 0 {
		q.queued.Buf = nil
	}
}

func (q *pushQueue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.queued, q.closed = executor.Replies{}, true
}

// Push sends an encoded message to the session, from a call that may be its own. It never
// blocks: a session that is too far behind is closed. The message leaves once all
// that the call could have seen is confirmed.
func (s *Session) Push(from *executor.Call, message []byte) {
	if mustConfirm, fits := s.output.admitPush(from, len(message)); fits {
		s.pushes.change(func(queued *executor.Replies) { queued.AddPush(message, mustConfirm) })
		s.Wake()
	}
}

// Message is a push whose start depends on the protocol of whoever receives it.
type Message struct {
	// Head2 and Head3 start it in RESP2 and in RESP3. A nil head means that the
	// protocol has no form for it.
	Head2, Head3 []byte
	Body         []byte
}

// Deliver is Push for a Message, which a RESP2 session gets only while it listens.
// The form is chosen as the message joins the queue. So a command that changes the
// protocol or stops listening, and then calls FlushPushes, is followed by no message
// of the old kind. Deliver reports whether the session is still open.
func (s *Session) Deliver(from *executor.Call, m *Message) (open bool) {
	mustConfirm, fits := s.output.admitPush(from, len(m.Head3)+len(m.Body))
	open = fits && s.pushes.change(func(queued *executor.Replies) {
		var head []byte
		if s.RESP3() {
			head = m.Head3
		} else if s.Listening() {
			head = m.Head2
		}
		if head != nil {
			queued.AddPush(head, mustConfirm)
			queued.AddPush(m.Body, mustConfirm)
		}
	})
	if open {
		s.Wake()
	}
	return open
}

// admitPush closes a session that has no room for a push. Otherwise it returns what
// must be confirmed before the push leaves. Any goroutine may call it.
func (out *output) admitPush(from *executor.Call, size int) (mustConfirm order.Position, fits bool) {
	s := out.session
	limit := out.limit().Hard
	if limit == 0 {
		limit = maxPushBytes + int64(size)
	}
	before := s.PushBytes.Load() + s.shown.outputBytes.Load()
	after := before + int64(size)
	// Each receiver gets a copy, so together they could take any amount.
	look := after/pushesPerLook != before/pushesPerLook && !s.Killed()
	if after > limit || look && !headroom.Allows(max(int(after), headroom.LargeBytes)) {
		out.overflow()
	}
	if from.Logging() {
		mustConfirm = from.LastSeen()
	}
	return mustConfirm, !s.Killed()
}

// FlushPushes writes the pushes that wait for the session ahead of the next reply of its own
// call. Within a transaction or a script it does nothing.
func (s *Session) FlushPushes(own *executor.Call) {
	if own.CanBlock() {
		own.WriteAhead(s.pushes.take(nil))
	}
}

func (out *output) takePushes() {
	s := out.session
	if s.PushBytes.Load() == 0 {
		return
	}
	var spare []byte
	if s.Listening() {
		spare = s.loop.pool.takeBuffer()
	}
	// The spare is not counted, so it must be in proportion to the session's messages.
	if cap(spare) > max(coalesceBytes, trimFactor*int(s.PushBytes.Load())) {
		s.loop.pool.putBuffer(spare)
		spare = nil
	}
	out.emit(s.pushes.take(spare))
}
