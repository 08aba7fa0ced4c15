package netio

import (
	"errors"
	"log/slog"
	"net"
	"os"
	"sync/atomic"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/netio/tlswire"
	"github.com/darterdb/darter/resp"
)

// maxDirectBytes bounds one read of a large request, so that other clients get their turn.
const maxDirectBytes = 1 << 20

// conn is a client's socket, as a session.Transport. It belongs to its loop.
type conn struct {
	loop    *loop
	peer    session.Peer
	session *session.Session
	tls     *tlswire.Conn // nil without TLS

	// socket is nil while gnet does not have the connection: reading is paused,
	// or has ended.
	socket gnet.Conn
	fd     int // of socket
	// spare is a duplicate descriptor. It exists while socket does not, and while
	// there is a backlog.
	spare   *os.File
	backlog backlog

	// opens counts the times that gnet has taken the socket. Any goroutine may read it.
	opens atomic.Int32

	inOutbox          bool // the loop's outbox has replies for it
	paused, enrolling bool
	ended             bool // the client will send no more
	broken            bool // replies cannot be sent
	closed            bool
}

// enroll hands gnet a socket, and waits for the loop. If the kernel will not watch one
// more, gnet closes it and reports success.
func (c *conn) enroll(socket net.Conn) error {
	opens := c.opens.Load()
	_, err := c.loop.client.EnrollContext(socket, c)
	if err == nil && c.opens.Load() == opens {
		return errors.New("the event loop cannot watch another socket; see fs.epoll.max_user_watches")
	}
	return err
}

func (c *conn) opened(socket gnet.Conn) ([]byte, gnet.Action) {
	c.opens.Add(1)
	c.enrolling = false
	if c.closed || c.paused {
		return nil, gnet.Close
	}
	if c.session == nil {
		c.peer.FD = socket.Fd()
		var transport session.Transport = c
		if c.tls != nil {
			transport = tlsConn{c}
		}
		var err error
		c.session, err = c.loop.sessions().NewSession(transport, c.peer)
		if err != nil {
			// gnet would keep the connection, with no session, if its own write failed.
			if reply := c.refusal(err); len(reply) > 0 {
				_, _ = writeNow(socket.Fd(), reply)
			}
			return nil, gnet.Close
		}
		c.loop.clients.Add(1)
		if c.tls != nil {
			c.loop.execute(func() { c.decrypt(nil) }) // what came with the handshake
		}
	}
	c.socket, c.fd = socket, socket.Fd()
	c.dropSpare()
	return nil, gnet.None
}

// readRest reads more of a large request straight into the session's buffer. Through
// gnet it would come in pieces, a poll apart, and each would be copied once more.
func (c *conn) readRest() {
	if missing := c.session.Missing(); missing > 0 && c.socket != nil {
		if n := min(missing, waitingBytes(c.fd), maxDirectBytes); n > 0 {
			c.session.ReceiveInto(n, func(room []byte) int {
				n, _ := unix.Read(c.fd, room) // gnet's next read meets the end of a broken connection
				return max(n, 0)
			})
		}
	}
}

func (c *conn) refusal(cause error) []byte {
	var reply resp.Writer
	reply.Error(cause)
	if c.tls == nil {
		return reply.Buf
	}
	records, _ := c.tls.Seal(nil, reply.Buf) // the client is closed either way
	return records
}

// readEnded keeps the socket open past gnet's close if replies are still to come.
func (c *conn) readEnded() {
	c.ended = true
	if c.tls != nil {
		c.decrypt(nil)
	}
	c.session.EndOfInput()
	if !c.closed && !c.keepSpare() {
		c.session.Kill()
	}
	c.socket = nil
}

func (c *conn) keepSpare() bool {
	if c.spare != nil || c.socket == nil {
		return c.spare != nil
	}
	fd, err := c.socket.Dup()
	if err != nil {
		slog.Warn("closed a client for lack of a file descriptor", "client", c.peer.Addr, "cause", err)
		return false
	}
	c.spare = os.NewFile(uintptr(fd), c.peer.Addr)
	return true
}

func (c *conn) dropSpare() {
	if c.spare != nil && (c.closed || c.socket != nil && !c.backlog.sending) {
		c.spare.Close()
		c.spare = nil
	}
}

// leaveGnet makes gnet close its descriptor, without that ending the input.
func (c *conn) leaveGnet() {
	c.emptyOutbox()
	if socket := c.socket; socket != nil && !c.ended {
		c.socket = nil
		if err := c.loop.events.Close(socket); err != nil {
			slog.Warn("cannot close a connection", "client", c.peer.Addr, "cause", err)
		}
	}
}

// Write implements session.Transport.
func (c *conn) Write(replies []byte) (kept bool) {
	c.emptyOutbox()
	switch {
	case c.broken || c.closed:
		return false
	case c.socket == nil || c.backlog.sending:
		return c.keepRest(replies, 0, nil)
	case c.loop.outbox.take(c, replies):
		return false
	}
	n, err := writeNow(c.fd, replies)
	return n < len(replies) && c.keepRest(replies, n, err)
}

// emptyOutbox sends the connection's earlier replies, which must go before more do, and before its descriptor is closed.
func (c *conn) emptyOutbox() {
	if c.inOutbox {
		c.loop.outbox.flush()
	}
}

// keepRest adds what a send has left of some replies to the backlog, and reports whether that kept the slice.
func (c *conn) keepRest(replies []byte, sent int, failure error) (kept bool) {
	if failure != nil && !errors.Is(failure, unix.EAGAIN) && !errors.Is(failure, unix.EINTR) {
		// What the client sent before it went is still read and run.
		c.broken = true
		return false
	}
	if !c.keepSpare() {
		c.session.Kill()
		return false
	}
	return c.queue(replies[max(sent, 0):])
}

// PauseReading implements session.Transport.
func (c *conn) PauseReading(paused bool) {
	c.paused = paused
	switch {
	case c.closed || c.ended || c.enrolling:
	case !paused:
		c.rejoinGnet()
	case c.keepSpare():
		c.leaveGnet()
	default:
		c.session.Kill()
	}
}

func (c *conn) rejoinGnet() {
	c.enrolling = true
	socket, err := net.FileConn(c.spare)
	if err == nil && socket.RemoteAddr() == nil {
		// The client has reset the connection, and gnet panics at one with no peer.
		socket.Close()
		c.loop.execute(c.readEnded)
		return
	}
	go func() {
		if err == nil {
			err = c.enroll(socket)
		}
		if err != nil {
			slog.Warn("cannot go on reading from a client", "client", c.peer.Addr, "cause", err)
			c.session.Kill()
		}
	}()
}

// Close implements session.Transport.
func (c *conn) Close() {
	c.emptyOutbox()
	if !c.closed {
		c.closed = true
		c.loop.clients.Add(-1)
		c.leaveGnet()
		c.dropSpare()
	}
}
