package control

import (
	"context"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/engine/pace"
)

// pooledConns are kept open to each other voter.
const pooledConns = 3

// transport is Raft's network. A server's Raft address is its id, which the bus resolves.
type transport struct {
	*raft.NetworkTransport
	streams *streams
	store   *logStore
	retry   time.Duration
	calls   chan raft.RPC
	server  atomic.Pointer[raft.Raft] // nil at first
}

// newTransport returns one whose connections end with the context. Raft's shutdown
// waits for its calls, and closes none of them.
func newTransport(ctx context.Context, b *bus.Bus, self, kind string, timeout time.Duration, store *logStore, logger hclog.Logger) *transport {
	t := &transport{store: store, retry: timeout / 16, calls: make(chan raft.RPC)}
	slack := func() time.Duration { return max(store.electionTimeout(timeout/4)-timeout, 0) }
	t.streams = &streams{Listener: b.Listen(kind), open: ctx, bus: b, self: self, kind: kind, slack: slack}
	t.NetworkTransport = raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: t.streams, Logger: logger, MaxPool: pooledConns, Timeout: timeout,
		// A pipeline's sender can block for good once a follower has refused an entry.
		MaxRPCsInFlight: 1,
	})
	go func() {
		for {
			select {
			case call := <-t.NetworkTransport.Consumer():
				t.deliver(call)
			case <-ctx.Done():
				return
			}
		}
	}()
	return t
}

func (t *transport) Consumer() <-chan raft.RPC { return t.calls }

func (t *transport) deliver(call raft.RPC) {
	select {
	case t.calls <- call:
	case <-t.streams.open.Done():
	}
}

// SetHeartbeatHandler lets a heartbeat bypass Raft's main goroutine, and so the disk, only
// if it changes nothing. A leader whose term is raised behind that goroutine's back
// goes on writing entries, in its successor's term.
func (t *transport) SetHeartbeatHandler(bypass func(raft.RPC)) {
	t.NetworkTransport.SetHeartbeatHandler(func(call raft.RPC) {
		if t.is(raft.Follower, call.Command.(*raft.AppendEntriesRequest).Term) {
			bypass(call)
		} else {
			t.deliver(call)
		}
	})
}

func (t *transport) is(state raft.RaftState, term uint64) bool {
	server := t.server.Load()
	return server != nil && server.State() == state && server.CurrentTerm() == term
}

// AppendEntries keeps trying for as long as the entries are wanted. After failures Raft
// itself pauses for up to ten seconds, whatever its timeouts, so a voter that had just
// come back could not yet stand in for the next to go.
func (t *transport) AppendEntries(id raft.ServerID, to raft.ServerAddress, request *raft.AppendEntriesRequest, reply *raft.AppendEntriesResponse) error {
	heartbeat := request.PrevLogEntry == 0 && len(request.Entries) == 0
	for {
		err := t.NetworkTransport.AppendEntries(id, to, request, reply)
		if err == nil || heartbeat {
			return err
		}
		if pace.Sleep(t.streams.open, t.retry) != nil || !t.is(raft.Leader, request.Term) || !slices.Contains(votersOf(t.server.Load()), string(id)) {
			return err
		}
	}
}

// RequestPreVote gets past the pooled connections to a voter that has since restarted,
// each of which would cost a round of the election.
func (t *transport) RequestPreVote(id raft.ServerID, to raft.ServerAddress, request *raft.RequestPreVoteRequest, reply *raft.RequestPreVoteResponse) (err error) {
	// A voter that cannot write could not lead, and would only take votes from one that can.
	if err := t.store.failure(); err != nil {
		return err
	}
	for range pooledConns + 1 {
		if err = t.NetworkTransport.RequestPreVote(id, to, request, reply); err == nil {
			break
		}
	}
	return err
}

// streams is the bus as a raft.StreamLayer.
type streams struct {
	net.Listener
	open       context.Context
	bus        *bus.Bus
	self, kind string
	// slack is how much longer than usual a call may take, since disks are slow.
	slack func() time.Duration
}

func (s *streams) Addr() net.Addr { return &net.UnixAddr{Net: "bus", Name: s.self} }

func (s *streams) Accept() (net.Conn, error) { return s.bind(s.Listener.Accept()) }

func (s *streams) Dial(to raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(s.open, timeout)
	defer cancel()
	return s.bind(s.bus.Dial(ctx, string(to), s.kind))
}

func (s *streams) bind(conn net.Conn, err error) (net.Conn, error) {
	if err != nil {
		return nil, err
	}
	return stream{conn, context.AfterFunc(s.open, func() { conn.Close() }), s.slack}, nil
}

type stream struct {
	net.Conn
	unbind func() bool
	slack  func() time.Duration
}

func (s stream) SetDeadline(t time.Time) error {
	if !t.IsZero() {
		t = t.Add(s.slack())
	}
	return s.Conn.SetDeadline(t)
}

func (s stream) Close() error {
	s.unbind()
	return s.Conn.Close()
}
