package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/gossip"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/persist/vfs"
)

const (
	reportCall  bus.Method[reportRequest, reportReply]          = "/report"
	proposeCall bus.Method[*layout.Map, struct{}]               = "/propose"
	reportsCall bus.Method[struct{}, map[string]*layout.Report] = "/reports"
	mapCall     bus.Method[mapRequest, *layout.Map]             = "/map"
)

// Options connect a member to its node.
type Options struct {
	// Report returns the node's part of a report. It must not block.
	Report func() layout.Report
	// Heard is told of each answer to a report: until when the node is in touch, and
	// whether that is a lease as a primary. It must not block.
	Heard func(until time.Time, leased bool)
	// Seeds returns bus addresses to join at. If it is nil, a new node founds a cluster with Policy.
	Seeds  func(ctx context.Context) ([]string, error)
	Policy layout.Policy
	// Packets is a socket on the bus's port.
	Packets net.PacketConn
}

// Member is a node's place in the cluster's decisions.
type Member struct {
	// ID outlasts the process, and Boot is greater in each.
	ID, Boot string
	// Boots is Boot as a number.
	Boots int64

	options Options
	bus     *bus.Bus
	dir     string
	lock    io.Closer
	news    chan struct{}
	leading atomic.Pointer[leadership]
	gossip  atomic.Pointer[gossip.Gossip]
	stop    context.CancelFunc
	workers sync.WaitGroup

	// These belong to the goroutine that keeps the files, and then to Close.
	saved     state
	consensus *consensus

	mu      sync.Mutex
	current *layout.Map
	changed chan struct{} // closed when current is replaced
	leader  string
	heardAt time.Time
}

// Open takes the node's identity from a folder, or makes one.
func Open(b *bus.Bus, dir string) (_ *Member, err error) {
	m := &Member{bus: b, dir: dir, news: make(chan struct{}, 1), changed: make(chan struct{}), stop: func() {}}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	if m.lock, err = (vfs.OS{}).Lock(filepath.Join(dir, "lock")); err != nil {
		return nil, fmt.Errorf("another node may be using %s; give this one its own dir: %w", dir, err)
	}
	if m.saved, err = loadState(dir); err == nil {
		m.saved.Boots++
		err = m.saved.save(dir)
	}
	if err != nil {
		return nil, errors.Join(err, m.lock.Close())
	}
	m.ID, m.Boot, m.current = m.saved.ID, fmt.Sprintf("%012d", m.saved.Boots), m.saved.Map
	m.Boots = int64(m.saved.Boots)
	b.Resolve = m.address
	reportCall.Serve(b, m.answerReport)
	proposeCall.Serve(b, m.answerProposal)
	reportsCall.Serve(b, m.answerReports)
	mapCall.Serve(b, m.answerMap)
	return m, nil
}

// Start founds, joins or rejoins the cluster, in the background.
func (m *Member) Start(options Options) {
	m.options = options
	if m.Map() == nil && options.Seeds == nil {
		m.learn(layout.New(NewID(), options.Policy, options.Report().Contact, m.Boot))
	}
	ctx, stop := context.WithCancel(context.Background())
	m.stop = stop
	for _, job := range []func(context.Context){m.keepFiles, m.keepReporting, m.keepWatching, m.keepFinding} {
		m.workers.Go(func() { job(ctx) })
	}
}

// Close leaves the cluster as a crash would.
func (m *Member) Close() (err error) {
	m.stop()
	m.workers.Wait()
	if m.consensus != nil {
		err = m.consensus.close()
	}
	if g := m.gossip.Load(); g != nil {
		err = errors.Join(err, g.Close())
	}
	return errors.Join(err, m.lock.Close())
}

// Map returns the latest map that the node knows of, or nil.
func (m *Member) Map() *layout.Map {
	current, _ := m.Watch()
	return current
}

// Watch returns Map, and a channel that is closed when there is a newer one.
func (m *Member) Watch() (*layout.Map, <-chan struct{}) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.current, m.changed
}

// Await returns the first map that passes a test.
func (m *Member) Await(ctx context.Context, test func(*layout.Map) bool) (*layout.Map, error) {
	for {
		current, changed := m.Watch()
		if current != nil && test(current) {
			return current, nil
		}
		select {
		case <-ctx.Done():
			return current, context.Cause(ctx)
		case <-changed:
		}
	}
}

// learn takes a committed map, from wherever it came.
func (m *Member) learn(next *layout.Map) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if next != nil && (m.current == nil || next.Cluster == m.current.Cluster && next.Epoch > m.current.Epoch) {
		close(m.changed)
		m.current, m.changed = next, make(chan struct{})
	}
}

func (m *Member) gossipedAddress(id string) string {
	if g := m.gossip.Load(); g != nil {
		return g.Address(id)
	}
	return ""
}

func (m *Member) address(id string) string {
	if address := m.gossipedAddress(id); address != "" {
		return address
	}
	if current := m.Map(); current != nil && current.Node(id) != nil {
		return current.Node(id).BusAddress()
	}
	return ""
}

// keepFiles saves each map that has this node in it, and runs the Raft of its generation.
func (m *Member) keepFiles(ctx context.Context) {
	for seen := uint64(0); ; {
		current, err := m.Await(ctx, func(next *layout.Map) bool { return next.Epoch > seen && next.Node(m.ID) != nil })
		if err != nil {
			return
		}
		if err := m.keep(ctx, current); err != nil {
			slog.Error("cannot keep the cluster's state", "folder", m.dir, "cause", err)
			_ = pace.Sleep(ctx, time.Second)
		} else {
			seen = current.Epoch
		}
	}
}

func (m *Member) keep(ctx context.Context, current *layout.Map) (err error) {
	m.saved.Map = current
	if err := m.saved.save(m.dir); err != nil {
		return err
	}
	if m.gossip.Load() == nil {
		g, err := gossip.Start(ctx, m.bus, gossip.Options{
			Cluster: current.Cluster, ID: m.ID, Boot: m.Boot,
			Address: m.options.Report().BusAddress(), Packets: m.options.Packets, Timeout: current.Policy.Timeout,
		})
		if err != nil {
			return err
		}
		m.gossip.Store(g)
	}
	if old := m.consensus; old != nil && old.generation != current.Generation {
		m.consensus, err = nil, old.discard()
	}
	if m.consensus == nil && err == nil {
		if m.consensus, err = startConsensus(ctx, m.bus, m.dir, m.ID, current, m.learn); err == nil {
			go m.watchLeadership(m.consensus.lifetime, m.consensus)
			m.Announce() // the leader can reach this Raft now
		}
	}
	return err
}
