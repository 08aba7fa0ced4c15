package replication

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const (
	minRetry, maxRetry = 10 * time.Millisecond, time.Second
	readBytes          = 256 << 10
)

type linkState uint8

const (
	disconnected linkState = iota
	connecting
	syncing
	connected
)

// follower is the state of a replica.
type follower struct {
	link *link // nil on a primary
	// applied is how much of the stream the keys have, and db the database selected there.
	applied int64
	db      int
	// replayer, while there is one, has been applying the stream since replayedFrom.
	replayer     *session.Replayer
	replayedFrom int64
}

// reached returns exactly where the keys are in the stream, while all shards are held.
func (f *follower) reached() (offset int64, db int) {
	if f.replayer == nil {
		return f.applied, f.db
	}
	bytes, db := f.replayer.Reached()
	return f.replayedFrom + bytes, db
}

// upstream is a primary, and the way to it. Only a cluster sets term and dialer.
type upstream struct {
	address
	term   Term
	dialer func(ctx context.Context) (net.Conn, error)
}

// link is a goroutine that follows one primary, through any number of connections.
type link struct {
	upstream
	node     *Node
	stop     context.CancelFunc
	stopped  chan struct{}
	handover chan error

	// These are under Node.mu.
	state  linkState
	synced bool // it has been connected, and has reached owed
	// owed is where the primary's stream ended when it first accepted this link, if the
	// process had yet to catch up. An earlier one may have acknowledged that much.
	owed               int64
	heardAt, downSince time.Time
	startedAt          time.Time
	syncedBytes        int64
	// backoff spaces out the tries after a setback, and lastSetback describes that.
	backoff     backoff
	lastSetback string
}

func (n *Node) startLink(primary upstream, handover chan error) {
	ctx, stop := context.WithCancel(context.Background())
	n.link = &link{upstream: primary, node: n, stop: stop, stopped: make(chan struct{}), handover: handover, startedAt: time.Now()}
	go n.link.run(ctx)
}

func (n *Node) stopLink() {
	n.mu.Lock()
	l := n.link
	n.unlock()
	if l != nil {
		l.stop()
		<-l.stopped
	}
}

func (l *link) setState(state linkState) {
	n, now := l.node, time.Now()
	n.mu.Lock()
	defer n.unlock()
	if l.state == connected {
		l.downSince = now
	}
	l.state, l.syncedBytes = state, 0
	l.noteProgress()
	n.applyRefusals(now)
}

// noteProgress needs Node.mu.
func (l *link) noteProgress() {
	n := l.node
	if l.state != connected || n.applied < l.owed {
		return
	}
	l.synced = true
	if n.steering != nil {
		n.steering.caughtUp = true
	}
}

// Unlinked reports whether the server is a replica whose primary is not answering it.
func (n *Node) Unlinked() bool {
	n.mu.Lock()
	defer n.unlock()
	return n.link != nil && n.link.state < syncing
}

// inCluster reports whether a cluster has chosen the primary.
func (l *link) inCluster() bool { return l.term != Term{} }

// lag returns for how long the keys are known to have been behind the primary's, or out of touch with them.
func (l *link) lag(now time.Time) time.Duration {
	since := l.node.timeAfter(l.node.applied)
	if l.state != connected {
		since = cmp.Or(l.downSince, l.startedAt)
	}
	if since.IsZero() || l.host == "" { // a cluster's spare follows nobody
		return 0
	}
	return now.Sub(since)
}

// setback is a failure that lies in the data and not in the network, and that costs the primary a snapshot each time.
type setback struct{ error }

func (s setback) Unwrap() error { return s.error }

// backOff returns how long to wait after a setback. It logs one only if it differs from the last.
func (l *link) backOff(cause setback) time.Duration {
	n := l.node
	n.mu.Lock()
	defer n.unlock()
	l.backoff.fail(time.Now(), rdb.IsForeign(cause))
	text := cause.Error()
	if fault, ok := errors.AsType[*rdb.Error](cause); ok && fault.Key != nil {
		// The offset differs from one snapshot to the next.
		text = fmt.Sprintf("its snapshot did not load: key %.200q: %v", fault.Key, fault.Err)
	}
	if text != l.lastSetback {
		slog.Error("cannot follow the primary; trying again, less and less often", "primary", l.address, "cause", text)
	}
	l.lastSetback = text
	return l.backoff.pause
}

func (l *link) run(ctx context.Context) {
	defer close(l.stopped)
	reported := ""
	for delay := time.Duration(0); ; {
		started := time.Now()
		err := l.connect(ctx)
		l.setState(disconnected)
		if l.handOver(err) || ctx.Err() != nil {
			return
		}
		if time.Since(started) > maxRetry {
			delay, reported = 0, ""
		}
		pause := delay
		// A cluster's nodes run darter, and its group cannot do without them for long.
		if cause, ok := errors.AsType[setback](err); ok && !l.inCluster() {
			pause = max(pause, l.backOff(cause))
		} else if err.Error() != reported {
			reported = err.Error()
			slog.Warn("no link to the primary; trying again", "primary", l.address, "cause", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		delay = min(max(2*delay, minRetry), maxRetry)
	}
}

// handOver reports an outcome to a failover, if one is waiting for it.
func (l *link) handOver(outcome error) (waiting bool) {
	waiting = l.handover != nil
	if waiting {
		l.handover <- outcome
		l.handover = nil
	}
	return waiting
}

// connect follows the primary until the connection fails.
func (l *link) connect(ctx context.Context) error {
	l.setState(connecting)
	socket, err := l.dial(ctx)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	context.AfterFunc(ctx, func() { socket.Close() })
	c := &connection{link: l, socket: socket, cancel: cancel}
	c.in = bufio.NewReaderSize(c, readBytes)
	if err = c.handshake(ctx); err == nil {
		l.node.trackNow(func(t *tracker) { t.enter(l.term, l.node.end, false) })
		l.setState(connected)
		err = c.follow(ctx)
	}
	if cause := context.Cause(ctx); cause != nil {
		return cause
	}
	return err
}

func (l *link) dial(ctx context.Context) (net.Conn, error) {
	if l.dialer != nil {
		return l.dialer(ctx)
	}
	dialer := l.node.engine.Dialer(seconds(l.node.timeout))
	secure := l.node.network.TLS()
	if secure == nil {
		return dialer.DialContext(ctx, "tcp", l.String())
	}
	return (&tls.Dialer{NetDialer: dialer, Config: secure}).DialContext(ctx, "tcp", l.String())
}

// connection is one of a link's connections. Each read and write has repl-timeout.
type connection struct {
	*link
	socket  net.Conn
	in      *bufio.Reader
	cancel  context.CancelCauseFunc
	writing sync.Mutex
	broken  bool // a read has failed
}

func (c *connection) Read(buf []byte) (int, error) {
	n := c.node
	if err := c.socket.SetReadDeadline(time.Now().Add(seconds(n.timeout))); err != nil {
		return 0, err
	}
	size, err := c.socket.Read(buf)
	c.broken = c.broken || err != nil
	n.mu.Lock()
	defer n.unlock()
	n.bytesIn += int64(size)
	c.heardAt = time.Now()
	c.syncedBytes += int64(size)
	return size, err
}

// write ends the connection if it fails, which the next read reports.
func (c *connection) write(data []byte) {
	c.writing.Lock()
	defer c.writing.Unlock()
	err := c.socket.SetWriteDeadline(time.Now().Add(seconds(c.node.timeout)))
	if err == nil {
		_, err = c.socket.Write(data)
	}
	if err != nil {
		c.cancel(err)
	}
}

func (c *connection) send(args ...string) {
	var request resp.Writer
	request.Strings(args...)
	c.write(request.Buf)
}

var errKilled = errors.New("a client closed the link")
