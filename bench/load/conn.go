package load

import (
	"context"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/tidwall/redcon"

	"github.com/darterdb/darter/bench/frames"
)

// Conn is a plain pipelining connection, for a load whose requests depend on the
// replies or are too many to render ahead. It is not for timing.
type Conn struct {
	conn     net.Conn
	requests []byte
	queued   int
	replies  []byte
}

// Connect returns a connection that closes when the context ends.
func (t Target) Connect(ctx context.Context) (*Conn, error) {
	conn, err := t.dial(ctx)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	return &Conn{conn: conn}, nil
}

// Key returns the name that the string workloads give to a numbered key.
func Key(n int) string { return fmt.Sprintf("key:%0*d", keyDigits, n) }

// Queue adds a command to the next Flush.
func (c *Conn) Queue(args ...string) {
	c.requests = redcon.AppendArray(c.requests, len(args))
	for _, arg := range args {
		c.requests = redcon.AppendBulkString(c.requests, arg)
	}
	c.queued++
}

// QueuedBytes returns the size of the commands that wait for Flush.
func (c *Conn) QueuedBytes() int { return len(c.requests) }

// Flush sends the queued commands and returns their replies as they were sent, valid
// until the next Flush. Any error reply is an error.
func (c *Conn) Flush() ([]byte, error) {
	err := c.conn.SetDeadline(time.Now().Add(commandTimeout))
	if err == nil {
		_, err = c.conn.Write(c.requests)
	}
	c.requests, c.replies = c.requests[:0], c.replies[:0]
	var counter frames.Counter
	for c.queued > 0 && err == nil {
		c.replies = slices.Grow(c.replies, 512)
		buf := c.replies[len(c.replies):cap(c.replies)]
		var n int
		n, err = c.conn.Read(buf)
		if err == nil {
			c.replies = c.replies[:len(c.replies)+n]
			n, err = counter.Feed(buf[:n])
			c.queued -= n
		}
	}
	return c.replies, err
}
