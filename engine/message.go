package engine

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
func (c *Call) Deliver(to *Session, m *Message) (open bool) {
	need, fits := c.admitPush(to, len(m.Head3)+len(m.Body))
	if !fits || !to.queueMessage(m, need) {
		return false
	}
	to.post()
	return true
}

func (s *Session) queueMessage(m *Message, need Place) (open bool) {
	q := &s.pushes
	q.mu.Lock()
	defer q.mu.Unlock()
	var head []byte
	if s.pushRESP3.Load() {
		head = m.Head3
	} else if s.listening.Load() {
		head = m.Head2
	}
	if head != nil && !q.closed {
		r := &q.queued
		r.buf, r.need = append(append(r.buf, head...), m.Body...), max(r.need, need)
		q.size.Store(int64(len(r.buf)))
	}
	return !q.closed
}
