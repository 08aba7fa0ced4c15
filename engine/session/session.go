package session

import (
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
)

// Transport is a session's connection. Its methods are called on the session's loop.
type Transport interface {
	// Write sends replies without blocking, at the latest when the loop's Flush is called. It reports
	// whether it has kept the slice. If some must wait for room, it calls Session.Drained as that backlog goes.
	Write(replies []byte) (kept bool)
	// Unsent returns the size of the backlog.
	Unsent() int
	// PauseReading stops or resumes calls of Session.Receive.
	PauseReading(paused bool)
	// Close closes the connection, dropping any backlog.
	Close()
}

// Peer describes a connection.
type Peer struct {
	Addr, LocalAddr string
	FD              int
	Unix            bool
	TLS             bool
	// Local is true of Unix sockets and of loopback.
	Local bool
	// Trusted is true of another node of the cluster, which needs no login and has no limits.
	Trusted bool
	// OnBehalfOf is the user whose commands a trusted peer forwards. They may span slots.
	OnBehalfOf *User
	// Gateway is true of a session for one request of HTTP or gRPC.
	Gateway bool
}

// Session is one client.
type Session struct {
	ID      int64
	Peer    Peer
	Created time.Time

	// These belong to the session's commands. Another's may read them while it holds all shards.
	executor.Client
	Name, LibName, LibVersion string // set them with SetLabel
	NoEvict                   bool
	// WroteElsewhere is the Forwarder's note that it has carried a write.
	WroteElsewhere bool
	// Subscriptions counts channels and patterns; set it with SetSubscriptions.
	Subscriptions int
	resp3         bool
	user          *User // nil until it logs in
	replyMode     ReplyMode
	monitoring    bool
	quitting      bool
	attachments   []any
	nextFeed      Feed

	// These belong to the loop.
	registry  *Registry
	loop      *Loop
	transport Transport
	replayer  *Replayer // set in place of a transport
	input     input
	planner   planner
	output    output
	throttle  throttle
	batch     *executor.Batch
	inFlight  bool
	// forwarding is what is in flight, if the shards do not have it.
	forwarding *Forwarding
	blockedBy  *executor.Waiter
	feed       Feed
	halfClosed *time.Timer // see watchHalfClose
	stalled    bool
	step       step
	listed     bool // it is among those of the loop's next turn
	closed     bool
	// waitingBytes is its share of ClientMemory.Waiting.
	waitingBytes int64

	// Any goroutine may use these.
	pushes     pushQueue
	isPosted   atomic.Bool
	nextPosted *Session
	shown      shown
	killed     atomic.Bool
	evicted    atomic.Bool
	draining   atomic.Bool
}

// shown is what a session publishes of its state, for other goroutines to read.
type shown struct {
	user        atomic.Pointer[User]
	lastCommand atomic.Pointer[command.Row]
	resp3       atomic.Bool
	listening   atomic.Bool // it subscribes or monitors
	subscribed  atomic.Bool
	held        atomic.Bool // admission has its batch wait
	fed         atomic.Bool
	lastActive  atomic.Int64 // Unix seconds
	inputBytes  atomic.Int64
	outputBytes atomic.Int64
	txLength    atomic.Int64 // one more than the commands queued, or 0
	txBytes     atomic.Int64
	watchBytes  atomic.Int64 // the share of txBytes that its watched keys take
	kept        atomic.Int64 // by layers, through Keep
	counted     atomic.Int64 // its share of ClientMemory.Held
}

// publish stores a figure for others to read, without the cost if it has not changed.
func publish(figure *atomic.Int64, value int64) {
	if figure.Load() != value {
		figure.Store(value)
	}
}

func newSession(l *Loop) *Session {
	r := l.registry
	s := &Session{Created: time.Now(), attachments: make([]any, len(r.detachers)), registry: r, loop: l}
	s.input.session, s.planner.session, s.output.session, s.throttle.session = s, s, s, s
	s.pushes.size = &s.PushBytes
	s.input.needsInput = true
	s.Attach((*sender)(s))
	s.noteActivity()
	return s
}

// Of returns the session whose command a call runs, or nil in a task.
func Of(c *executor.Call) *Session {
	if client := c.Client(); client != nil {
		return (*Session)(client.Sender().(*sender))
	}
	return nil
}

// OfClient returns the session that a client is part of.
func OfClient(client *command.Client) *Session {
	return (*Session)(client.Outer.(*executor.Client).Sender().(*sender))
}

func (s *Session) noteActivity() { publish(&s.shown.lastActive, s.registry.seconds.Load()) }

// LoopIndex returns the number of the session's event loop.
func (s *Session) LoopIndex() int { return s.loop.index }

// Kill closes the connection at once. Any goroutine may call it.
func (s *Session) Kill() {
	s.killed.Store(true)
	s.Wake()
}

// Killed reports whether the connection has been closed by force. Any goroutine may call it.
func (s *Session) Killed() bool { return s.killed.Load() }

// Drain closes the connection once it has answered what it has received. Any goroutine may call it.
func (s *Session) Drain() {
	if !s.draining.Swap(true) {
		s.Wake()
	}
}

// isEnding reports whether the server is closing the connection, at once or soon.
func (s *Session) isEnding() bool { return s.killed.Load() || s.draining.Load() }
