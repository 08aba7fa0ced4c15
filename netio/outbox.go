package netio

import (
	"log/slog"

	"github.com/darterdb/darter/netio/uring"
)

const (
	// outboxBytes is room for the replies of one turn.
	outboxBytes = 512 << 10
	// maxOutboxReply is the most that is copied there. For more, a system call of its own costs less than the copy.
	maxOutboxReply = 16 << 10
)

// outbox holds the replies of a loop's turn, to send them all with one system call. It is
// emptied before the loop returns to gnet, and before any of its descriptors is closed.
type outbox struct {
	// ring is nil if each reply is sent by a call of its own, and the outbox stays empty.
	ring  *uring.Ring
	bytes []byte
	sends []uring.Send
	conns []*conn // one for each send
}

// take copies a connection's replies, unless they should be sent at once.
func (o *outbox) take(c *conn, replies []byte) bool {
	if o.ring == nil || len(replies) > maxOutboxReply {
		return false
	}
	if len(o.sends) == uring.MaxSends || len(o.bytes)+len(replies) > cap(o.bytes) {
		o.flush()
	}
	if o.bytes == nil {
		o.bytes = make([]byte, 0, outboxBytes)
	}
	from := len(o.bytes)
	o.bytes = append(o.bytes, replies...)
	o.sends = append(o.sends, uring.Send{FD: c.fd, Data: o.bytes[from:]})
	o.conns = append(o.conns, c)
	c.inOutbox = true
	return true
}

// flush sends all that the outbox holds. What a socket has no room for joins its connection's backlog.
func (o *outbox) flush() {
	if len(o.sends) == 0 {
		return
	}
	made := 0
	// For one send, the ring costs more than it saves.
	if len(o.sends) > 1 && o.ring != nil {
		var err error
		made, err = o.ring.Send(o.sends)
		if err != nil {
			slog.Warn("an event loop goes on without io_uring", "cause", err)
			o.close()
			o.conns[0].loop.usesRing.Store(false)
		}
	}
	for i := range o.sends {
		send, c := &o.sends[i], o.conns[i]
		if i >= made {
			send.Sent, send.Err = writeNow(send.FD, send.Data)
		}
		c.inOutbox = false
		if send.Sent < len(send.Data) {
			c.keepRest(send.Data, send.Sent, send.Err)
		}
	}
	clear(o.conns)
	o.bytes, o.sends, o.conns = o.bytes[:0], o.sends[:0], o.conns[:0]
}

func (o *outbox) close() {
	if o.ring != nil {
		o.ring.Close()
		o.ring = nil
	}
}
