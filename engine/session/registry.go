package session

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/stats"
	"github.com/darterdb/darter/resp"
)

const (
	errMaxClients = resp.Error("ERR max number of clients reached")
	errProtected  = resp.Error("DENIED darter is running in protected mode: no password is set, so it takes connections " +
		"only from loopback and its Unix socket. Set requirepass, or on a trusted network set protected-mode to no.")
)

// Registry is all the sessions of a server, their loops, and what they share.
// Any goroutine may call its methods once the loops exist.
type Registry struct {
	Settings *Settings
	// DefaultUser is that of a session which has not logged in.
	DefaultUser *User
	// OnDenial is told of each Denial, as its reply is written. Set it, and Forwarder, before any session exists.
	OnDenial func(c *executor.Call, denial *Denial)
	// Forwarder may be nil.
	Forwarder Forwarder

	executor     *executor.Executor
	commands     *command.Table
	transactions transactionRows
	loops        []*Loop
	detachers    []func(*Session, any)

	// These are read for every batch, and seldom written.
	loginRequired atomic.Bool
	seconds       atomic.Int64 // a coarse Unix time

	_       [64]byte
	retries atomic.Uint64 // counts the calls of RetryStalled
	_       [64]byte

	mu     sync.Mutex
	open   map[int64]*Session
	lastID int64

	// The two parts of ClientMemory.Held are kept apart, so that no reader takes waiting requests for anything else.
	waiting, notWaiting         atomic.Int64
	maxWaiting, connectionBytes atomic.Int64

	pipes        atomic.Uint32
	pipeDebts    pace.Hosts
	warnedOfHTTP atomic.Int64 // the Unix minute
}

// NewRegistry returns one with no loops yet, and registers the commands of transactions.
func NewRegistry(x *executor.Executor, settings *Settings) *Registry {
	r := &Registry{
		Settings: settings, DefaultUser: &User{Name: "default"},
		executor: x, commands: x.Keyspace.Table, open: map[int64]*Session{},
	}
	r.transactions = registerTransactions(r.commands)
	r.seconds.Store(time.Now().Unix())
	return r
}

// AddLoop makes the loop of the next shard, before the executor starts. Signal has
// its Poll called soon. That is called from any goroutine, and must not block. Flush, unless it is nil,
// is called on the loop to have its transports send what they have been given.
func (r *Registry) AddLoop(signal, flush func()) *Loop {
	if flush == nil {
		flush = func() {}
	}
	l := &Loop{registry: r, index: len(r.loops), signal: signal, flush: flush}
	r.loops = append(r.loops, l)
	return l
}

// NewSession admits a client to a loop. Any goroutine may call it; the session's
// methods are then called on that loop. An error is the reply to refuse it with.
func (l *Loop) NewSession(transport Transport, peer Peer) (*Session, error) {
	r := l.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.refusal(peer); err != nil {
		l.traffic.Rejected.Add(1)
		return nil, err
	}
	s := newSession(l)
	s.Peer, s.transport = peer, transport
	s.UsesTLS, s.SpansSlots = peer.TLS, peer.OnBehalfOf != nil
	s.Encrypted = peer.TLS
	if peer.Trusted {
		s.setUser(cmp.Or(peer.OnBehalfOf, superuser))
	} else {
		s.logOut()
		s.planner.mayForward = r.Forwarder != nil && r.Forwarder.Admits(peer)
	}
	r.add(s)
	l.traffic.Accepted.Add(1)
	return s, nil
}

// refusal needs mu, as add does.
func (r *Registry) refusal(peer Peer) error {
	switch {
	case peer.Trusted:
	case !r.LoginRequired() && !peer.Local && r.Settings.ProtectedMode.Get():
		return errProtected
	case r.isFull():
		return errMaxClients
	}
	return nil
}

// isFull needs mu. A session that has been killed gives up its place at once, though it stays
// open until its batch is back. So that those cannot pile up, there may be only as many again.
func (r *Registry) isFull() bool {
	limit, open := r.Settings.MaxClients.Get(), int64(len(r.open))
	if open < limit || open >= 2*limit {
		return open >= limit
	}
	for _, s := range r.open {
		if s.Killed() {
			open--
		}
	}
	return open >= limit
}

func (r *Registry) add(s *Session) {
	r.lastID++
	s.ID = r.lastID
	r.open[s.ID] = s
	r.connectionBytes.Add(s.Peer.idleBytes())
}

// forget removes a closed session. Its attachments go under a token, so that a
// command that holds all shards sees them whole.
func (r *Registry) forget(s *Session) {
	r.mu.Lock()
	if r.open[s.ID] != nil {
		delete(r.open, s.ID)
		r.connectionBytes.Add(-s.Peer.idleBytes())
	}
	r.mu.Unlock()
	if slices.ContainsFunc(s.attachments, func(state any) bool { return state != nil }) {
		r.executor.OnShard(s.loop.index, func(*executor.Call) { r.detachAll(s) }, nil)
	}
}

// ByID returns the open session with an id, or nil.
func (r *Registry) ByID(id int64) *Session {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.open[id]; s != nil && !s.Killed() {
		return s
	}
	return nil
}

// All returns the open sessions, oldest first.
func (r *Registry) All() []*Session {
	r.mu.Lock()
	sessions := slices.Collect(maps.Values(r.open))
	r.mu.Unlock()
	sessions = slices.DeleteFunc(sessions, (*Session).Killed)
	slices.SortFunc(sessions, func(a, b *Session) int { return cmp.Compare(a.ID, b.ID) })
	return sessions
}

// RetryStalled has the sessions try again that wait for a round, or for admission.
func (r *Registry) RetryStalled() {
	r.retries.Add(1)
	for _, l := range r.loops {
		if l.hasStalled.Load() {
			l.Wake()
		}
	}
}

// Tick moves the coarse clock, trims buffers, and closes the sessions that have been idle for too long.
func (r *Registry) Tick() {
	now := time.Now().Unix()
	if r.seconds.Swap(now) == now {
		return
	}
	r.trimBuffers()
	timeout := r.Settings.Timeout.Get()
	if timeout == 0 {
		return
	}
	for _, s := range r.All() {
		idle := func() bool {
			exempt := s.Listening() || s.Fed() || s.Peer.Trusted || s.Replays || s.Waiter() != nil
			return now-s.shown.lastActive.Load() > timeout && !exempt
		}
		if !idle() {
			continue
		}
		// Only its loop knows whether the client is waiting for the server.
		s.loop.execute(func() {
			if idle() && !s.inFlight && !s.stalled {
				s.Kill()
			}
		})
	}
}

// Drain has every session answer what it has received and close. It waits for
// that, but not past a timeout.
func (r *Registry) Drain(timeout time.Duration) {
	for deadline := time.Now().Add(timeout); time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
		sessions := slices.DeleteFunc(r.All(), func(s *Session) bool { return s.Replays })
		if len(sessions) == 0 {
			return
		}
		for _, s := range sessions {
			s.Drain()
		}
	}
}

// RequireLogin says whether new sessions must log in, or start as the default user.
func (r *Registry) RequireLogin(required bool) { r.loginRequired.Store(required) }

// LoginRequired reports what RequireLogin last said.
func (r *Registry) LoginRequired() bool { return r.loginRequired.Load() }

// Traffic returns the totals of the connections.
func (r *Registry) Traffic() (sum stats.TrafficTotals) {
	for _, l := range r.loops {
		sum.Add(&l.traffic)
	}
	return sum
}

// LoopTraffic returns one loop's share of them.
func (r *Registry) LoopTraffic(loop int) (totals stats.TrafficTotals) {
	totals.Add(&r.loops[loop].traffic)
	return totals
}

// ResetTraffic zeroes them.
func (r *Registry) ResetTraffic() {
	for _, l := range r.loops {
		l.traffic.Reset()
	}
}

// HotKeys returns the keys that clients name most often, busiest first.
func (r *Registry) HotKeys() []hotkeys.Key {
	var sketches []*hotkeys.Sketch
	for _, l := range r.loops {
		sketches = append(sketches, &l.sketch)
	}
	return hotkeys.Busiest(sketches, pace.Now())
}
