package engine

import (
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
)

// Transport is a session's connection. Its methods are called on the session's loop.
type Transport interface {
	// Write sends replies without blocking. It reports whether it has kept the
	// slice, to send later; it then calls Session.Drained as the backlog goes.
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

	// These belong to the session's commands. Another's may read them while it
	// holds all shards.
	Name, LibName, LibVersion string
	NoTouch, NoEvict          bool
	// ReadsCopies lets it read on a replica in a cluster.
	ReadsCopies bool
	// InOrder has its batches run whole, for state that lasts from one command to the next.
	InOrder bool
	// WroteElsewhere is the Forwarder's note that it has carried a write.
	WroteElsewhere bool
	// Subscriptions counts channels and patterns; set it with SetSubscriptions.
	Subscriptions int
	db            int
	resp3         bool
	user          *User         // nil until it logs in
	notBefore     time.Duration // by pace.Now, or 0; the loop sets it too, between batches
	replyMode     ReplyMode
	monitoring    bool
	quitting      bool
	watch         *watch
	attachments   []any
	nextFeed      Feed

	// These belong to the loop.
	engine     *Engine
	replayer   *Replayer // set in place of a transport
	loop       *Loop
	transport  Transport
	parser     resp.Parser
	input      input
	output     output
	tx         transaction
	batch      *batch
	inFlight   bool
	blockedBy  *Waiter
	feed       Feed
	debt       pace.Debt
	leaver     *time.Timer
	stalled    bool
	closed     bool
	mayForward bool
	forwarding *Forwarding // what is in flight, if the shards do not have it

	// These are shared.
	pushes      pushQueue
	waiter      atomic.Pointer[Waiter]
	isPosted    atomic.Bool
	nextPosted  *Session
	killed      atomic.Bool
	draining    atomic.Bool
	listening   atomic.Bool
	subscribed  atomic.Bool
	paused      atomic.Bool
	fed         atomic.Bool
	wroteAt     atomic.Uint64 // the place of its last effects
	pushRESP3   atomic.Bool
	sharedUser  atomic.Pointer[User]
	lastCommand atomic.Pointer[Command]
	lastActive  atomic.Int64 // Unix seconds
	inputBytes  atomic.Int64
	outputBytes atomic.Int64
	txLength    atomic.Int64 // one more than the commands queued, or 0
	txBytes     atomic.Int64
	buffered    atomic.Int64
}

// publish stores a figure for others to read, without the cost if it has not changed.
func publish(figure *atomic.Int64, value int64) {
	if figure.Load() != value {
		figure.Store(value)
	}
}
