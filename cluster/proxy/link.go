package proxy

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
)

// maxKeptBytes is the largest buffer that a link keeps between writes.
const maxKeptBytes = 1 << 20

// call is the parts of one run that go down one link.
type call struct {
	node  string
	parts []*part
	room  *atomic.Int64
	// done is called once, when each part has its reply or the link has failed.
	done func()
}

// stream is a link's connection: a socket, or a pipe to this node's own engine.
type stream interface {
	io.ReadWriteCloser
	CloseWrite() error
}

// link is a session at a node, which takes calls from the start, while it connects. Its
// queue is bounded by the clients, each of which has one run at a time.
type link struct {
	route route
	epoch uint64 // the far node had acted on this map before it read anything
	cut   context.CancelFunc
	wake  chan struct{}
	lent  bool // the pool's

	mu      sync.Mutex
	out     resp.Writer
	queue   []*call
	written int // how many of the queue are no longer in out
	usedAt  time.Time
	// A retired link closes once its queue is empty. An ending one has no more to write.
	retired, ending, closed bool
}

func (l *link) send(c *call) {
	l.mu.Lock()
	if l.closed {
		l.mu.Unlock()
		c.done()
		return
	}
	for _, p := range c.parts {
		if p.exec {
			l.out.Strings("MULTI")
		}
		for _, command := range p.commands {
			l.out.Command(command.Args...)
		}
		if p.exec {
			l.out.Strings("EXEC")
		}
	}
	l.queue = append(l.queue, c)
	l.usedAt = time.Now()
	l.mu.Unlock()
	pace.Signal(l.wake)
}

// end closes the link's sending side, after what has been queued.
func (l *link) end() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ending = true
	pace.Signal(l.wake)
}

func (l *link) retire() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.retired = true
	if len(l.queue) == 0 {
		l.closed = true
		l.cut()
	}
}

// fits reports whether the link may take calls that were routed by the map with an epoch.
func (l *link) fits(epoch uint64) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.epoch >= epoch && !l.closed && !l.ending && !l.retired
}

func (l *link) state() (closed bool, usedAt time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.closed, l.usedAt
}

// run lasts as long as the link. Nothing else finishes the calls that were queued.
func (l *link) run(ctx context.Context, connect func(context.Context) (stream, error)) {
	began := time.Now()
	conn, err := connect(ctx)
	if err == nil {
		context.AfterFunc(ctx, func() { conn.Close() })
		go l.write(ctx, conn)
		err = l.read(bufio.NewReaderSize(conn, 16<<10))
	} else if time.Since(began) >= greetingTimeout {
		slog.Warn("commands were held up by a node that did not take a link in time", "node", l.route.node, "epoch", l.epoch, "cause", err)
	}
	slog.Debug("a link for forwarding has closed", "node", l.route.node, "cause", err)
	l.cut()
	l.mu.Lock()
	left := l.queue
	l.queue, l.closed = nil, true
	l.mu.Unlock()
	for _, c := range left {
		c.done()
	}
}

// write sends all that has piled up in one system call.
func (l *link) write(ctx context.Context, conn stream) {
	var buf []byte
	for {
		select {
		case <-l.wake:
		case <-ctx.Done():
			return
		}
		l.mu.Lock()
		if l.closed {
			l.mu.Unlock()
			return
		}
		for ; l.written < len(l.queue); l.written++ {
			for _, p := range l.queue[l.written].parts {
				p.sent = true
			}
		}
		buf, l.out.Buf = l.out.Buf, buf[:0]
		ending := l.ending
		l.mu.Unlock()

		var err error
		if len(buf) > 0 {
			_, err = conn.Write(buf)
		}
		if err == nil && ending {
			err = conn.CloseWrite()
		}
		if err != nil {
			l.cut()
		}
		if cap(buf) > maxKeptBytes {
			buf = nil
		}
	}
}

func (l *link) read(in *bufio.Reader) error {
	for {
		if _, err := in.Peek(1); err != nil {
			return err
		}
		l.mu.Lock()
		if l.written == 0 {
			l.mu.Unlock()
			return io.ErrNoProgress // nothing was asked
		}
		c := l.queue[0]
		l.mu.Unlock()
		if err := c.read(in); err != nil {
			return err
		}
		l.mu.Lock()
		l.queue[0], l.queue, l.written = nil, l.queue[1:], l.written-1
		retired := l.retired
		l.mu.Unlock()
		c.done()
		if retired {
			l.retire()
		}
	}
}

// read gives each part its reply. A transaction gets the reply to its EXEC, or the error that aborted it.
func (c *call) read(in *bufio.Reader) (err error) {
	buf := make([]byte, 0, min(in.Buffered(), 128*len(c.parts)))
	for _, p := range c.parts {
		replies := 1
		if p.exec {
			replies = len(p.commands) + 2
		}
		var reply, next []byte
		for range replies {
			buf, next, err = readReply(in, buf, c.room)
			if err != nil {
				return err
			} else if !isError(reply) {
				reply = next
			}
		}
		if p.writes && bytes.Equal(reply, starved) {
			c.room.Store(math.MinInt64 / 2) // An error would deny a write that may have happened, so the client is closed.
		}
		p.reply = reply
	}
	return nil
}
