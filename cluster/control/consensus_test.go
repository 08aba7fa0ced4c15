package control

import (
	"context"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/raft"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/pace"
)

const patience, poll = 30 * time.Second, 2 * time.Millisecond

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

// pair is a sole voter that leads, and the bus of one more node.
type pair struct {
	*consensus
	first *layout.Map
	other *bus.Bus
}

func startPair(t *testing.T, timeout time.Duration) *pair {
	own, listener := bus.New(), listen(t)
	p := &pair{first: layout.New("cluster", layout.Policy{Timeout: timeout}, layout.Contact{ID: "leader"}, layout.Process{Boot: "1"}), other: bus.New()}
	own.Resolve = func(string) string { return listener.Addr().String() }
	require.NoError(t, p.other.Serve("other", "", []net.Listener{listener}))
	t.Cleanup(p.other.Close)
	var err error
	p.consensus, err = startConsensus(context.Background(), own, t.TempDir(), "leader", p.first, func(*layout.Map) {})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.close()) })
	require.Eventually(t, func() bool { return p.commit(p.first) == nil }, patience, poll)
	return p
}

func TestClosingWaitsForNoFrozenVoterAndAnswersEveryCaller(t *testing.T) {
	t.Parallel()
	p, called := startPair(t, time.Hour), make(chan struct{}, 8)
	p.other.Handle("raft-0", func(conn net.Conn) {
		defer conn.Close()
		called <- struct{}{}
		_, _ = io.Copy(io.Discard, conn)
	})
	require.NoError(t, p.await(p.AddVoter("other", "other", 0, 0)))
	<-called
	var callers sync.WaitGroup
	callers.Go(func() { assert.Error(t, p.commit(p.first)) })
	for range 200 {
		callers.Go(func() { assert.Error(t, p.verify(t.Context())) })
	}
	require.NoError(t, p.close())
	for range 200 {
		require.ErrorIs(t, p.verify(t.Context()), raft.ErrRaftShutdown)
	}
	callers.Wait()
}

func TestEntriesForAVoterThatIsAwayGoAgainWithoutRaftsLongPause(t *testing.T) {
	t.Parallel()
	p, refused := startPair(t, 200*time.Millisecond), make(chan struct{})
	p.other.Handle("raft-0", func(conn net.Conn) {
		conn.Close()
		pace.Signal(refused)
	})
	require.NoError(t, p.await(p.AddNonvoter("other", "other", 0, 0)))
	sent := make(chan error)
	go func() {
		request := &raft.AppendEntriesRequest{RPCHeader: raft.RPCHeader{ProtocolVersion: 3}, Term: p.CurrentTerm(), PrevLogEntry: 1}
		sent <- p.transport.AppendEntries("other", "other", request, new(raft.AppendEntriesResponse))
	}()
	for range 10 {
		<-refused
	}
	other, err := startConsensus(t.Context(), p.other, t.TempDir(), "other", p.first, func(*layout.Map) {})
	require.NoError(t, err)
	require.NoError(t, <-sent)
	require.NoError(t, other.close())
}

// startMember founds a cluster, or joins a seed's. One that is hidden takes no connections.
func startMember(t *testing.T, seed *Member, hidden bool) *Member {
	b, listener := bus.New(), listen(t)
	m, err := Open(b, t.TempDir(), "test", seed == nil)
	require.NoError(t, err)
	packets, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	listeners := []net.Listener{listener}
	if hidden {
		listeners = nil
	}
	require.NoError(t, b.Serve(m.ID, "", listeners))
	contact := layout.Contact{ID: m.ID, Host: "127.0.0.1", BusPort: listener.Addr().(*net.TCPAddr).Port}
	options := Options{
		Report: func() layout.Report { return layout.Report{Contact: contact} }, Heard: func(time.Time, bool) {},
		Policy: layout.Policy{Timeout: 2 * time.Second, Groups: 1}, Packets: packets,
	}
	if seed != nil {
		options.Seeds = func(context.Context) ([]string, error) { return []string{seed.address(seed.ID)}, nil }
	}
	m.Start(options)
	t.Cleanup(func() {
		b.Close()
		require.NoError(t, m.Close())
	})
	require.Eventually(t, func() bool { return m.gossip.Load() != nil }, patience, poll)
	return m
}

func TestNodesThatTheLeaderCannotReachBecomeNoVoters(t *testing.T) {
	t.Parallel()
	founder := startMember(t, nil, false)
	startMember(t, founder, true)
	startMember(t, founder, true)
	want := []string{founder.ID, startMember(t, founder, false).ID, startMember(t, founder, false).ID}
	require.Eventually(t, func() bool { return len(founder.Map().Voters) == 3 }, patience, poll)
	require.ElementsMatch(t, want, founder.Map().Voters)
}

func TestANewServerGetsTheMapFromASnapshotOnceTheLogIsTrimmed(t *testing.T) {
	t.Parallel()
	p := startPair(t, time.Minute)
	next := *p.first
	for range p.ReloadableConfig().TrailingLogs + 2 {
		next.Epoch++
		require.NoError(t, p.commit(&next))
	}
	require.NoError(t, p.await(p.Snapshot()))
	first, err := p.store.FirstIndex()
	require.NoError(t, err)
	require.Greater(t, first, uint64(1))

	other, err := startConsensus(t.Context(), p.other, t.TempDir(), "other", p.first, func(*layout.Map) {})
	require.NoError(t, err)
	defer func() { require.NoError(t, other.close()) }()
	require.NoError(t, p.await(p.AddNonvoter("other", "other", 0, 0)))
	require.Eventually(t, func() bool { return other.committed.Load() != nil }, patience, poll)
	require.Equal(t, p.committed.Load(), other.committed.Load())
}
