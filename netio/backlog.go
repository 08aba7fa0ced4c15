package netio

import (
	"os"

	"github.com/darterdb/darter/resp/scratch"
)

// sliceBytes is how much of a backlog is sent between reports of progress.
const sliceBytes = 1 << 20

// backlog is the replies that the socket had no room for. A goroutine sends them,
// a slice at a time, through the spare descriptor and Go's own poller.
type backlog struct {
	queued  [][]byte
	offset  int // how much of the first has been sent
	bytes   int
	sending bool
}

// Unsent implements session.Transport.
func (c *conn) Unsent() int { return c.backlog.bytes }

// queue adds to the backlog, and reports whether it kept the slice.
func (c *conn) queue(replies []byte) (kept bool) {
	b := &c.backlog
	b.bytes += len(replies)
	// Small replies are copied, since each may sit in a far larger buffer.
	last := len(b.queued) - 1
	kept = len(replies) >= sliceBytes
	switch {
	case kept:
		b.queued = append(b.queued, replies)
	case last >= 0 && len(b.queued[last])+len(replies) <= sliceBytes:
		b.queued[last] = append(b.queued[last], replies...)
	default:
		b.queued = append(b.queued, append(scratch.Get(len(replies)), replies...))
	}
	if !b.sending {
		c.sendSlice()
	}
	return kept
}

func (c *conn) sendSlice() {
	b := &c.backlog
	slice := b.queued[0][b.offset:]
	var spent []byte
	if len(slice) > sliceBytes {
		slice = slice[:sliceBytes]
		b.offset += sliceBytes
	} else {
		spent, b.queued[0], b.queued, b.offset = b.queued[0], nil, b.queued[1:], 0
	}
	b.sending = true
	go func(spare *os.File) {
		_, err := spare.Write(slice)
		scratch.Put(spent)
		c.loop.execute(func() { c.sent(len(slice), err) })
	}(c.spare)
}

func (c *conn) sent(n int, err error) {
	b := &c.backlog
	b.bytes -= n
	if err != nil || c.closed {
		c.broken, b.queued, b.bytes = true, nil, 0
	}
	b.sending = false
	if len(b.queued) > 0 {
		c.sendSlice()
	}
	c.dropSpare()
	c.session.Drained()
}
