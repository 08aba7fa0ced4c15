package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/gossip"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/persist/vfs"
)

const (
	reportCall   bus.Method[reportRequest, reportReply]          = "/report"
	proposeCall  bus.Method[*layout.Map, struct{}]               = "/propose"
	reportsCall  bus.Method[struct{}, map[string]*layout.Report] = "/reports"
	mapCall      bus.Method[mapRequest, *layout.Map]             = "/map"
	identityCall bus.Method[identityRequest, identityReply]      = "/identity"
)

// Options connect a member to its node.
type Options struct {
	// Report returns the node's part of a report. It must not block.
	Report func() layout.Report
	// Heard is told of each answer to a report: until when the node is in touch, and
	// whether that is also a primary's lease. It must not block.
	Heard func(until time.Time, leased bool)
	// Seeds returns bus addresses to join at. It is nil if the node was given none.
	Seeds func(ctx context.Context) ([]string, error)
	// Policy is that of the cluster that the node founds, if it does.
	Policy layout.Policy
	// Packets is a socket on the bus's port.
	Packets net.PacketConn
	// Quit is told why this process may not go on as the node. It must not block.
	Quit func(cause error)
}

// Member is one node's part in the cluster's control plane.
type Member struct {
	// ID outlasts the process.
	ID string
	layout.Process
	// Boots counts the starts that the node's folder has seen.
	Boots int64

	options   Options
	bus       *bus.Bus
	dir       string
	lock      io.Closer
	inode     uint64 // of the folder
	news      chan struct{}
	leading   atomic.Pointer[leadership]
	gossip    atomic.Pointer[gossip.Gossip]
	consensus atomic.Pointer[consensus]
	lifetime  context.Context
	stop      context.CancelFunc
	workers   sync.WaitGroup
	files     files

	mu      sync.Mutex
	current *layout.Map
	changed chan struct{} // closed when current is replaced
	leader  string
	heardAt time.Time
	// resigned says that the leader has since said that it no longer leads, and resignedAt says when.
	resigned   bool
	resignedAt time.Time
	// accepted says that a leader has taken this process for the node.
	accepted    bool
	duplicate   duplicate
	claim       claim
	saveFailure error
}

// Open takes the node's identity from a folder, or makes one. Founder says that the node was given no seeds.
func Open(b *bus.Bus, dir, version string, founder bool) (_ *Member, err error) {
	m := &Member{bus: b, dir: dir, news: make(chan struct{}, 1), changed: make(chan struct{})}
	m.claim.made = make(chan struct{})
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	m.lock, err = (vfs.OS{}).Lock(filepath.Join(dir, lockFile))
	if err != nil {
		return nil, fmt.Errorf("another node may be using %s; give this one its own dir: %w", dir, err)
	}
	m.Process = layout.Process{Version: version, Protocol: layout.Protocol, Founder: founder}
	if err := m.countStart(); err != nil {
		return nil, errors.Join(err, m.lock.Close())
	}
	m.lifetime, m.stop = context.WithCancel(context.Background())
	b.Resolve, b.Misdirected = m.address, m.misdirected
	reportCall.Serve(b, m.answerReport)
	proposeCall.Serve(b, m.answerProposal)
	reportsCall.Serve(b, m.answerReports)
	mapCall.Serve(b, m.answerMap)
	identityCall.Serve(b, m.answerIdentity)
	return m, nil
}

// Introduce makes sure that this process may be the node, as far as that needs no leader.
// Call it once the bus is served.
func (m *Member) Introduce(own layout.Contact) error {
	if err := m.refuseIfRunningElsewhere(own); err != nil {
		return err
	}
	m.workers.Go(func() { m.keepInviting(m.lifetime, own) })
	m.awaitClaims()
	return nil
}

// Start founds, joins or rejoins the cluster, in the background.
func (m *Member) Start(options Options) {
	m.options = options
	if m.Founds() {
		m.learn(layout.New(NewID(), options.Policy, options.Report().Contact, m.Process))
	} else if m.Map() == nil && options.Seeds == nil {
		m.options.Seeds = m.claimants
	}
	for _, job := range []func(context.Context){m.keepFiles, m.keepReporting, m.keepWatching, m.keepFinding, m.quitIfReplaced} {
		m.workers.Go(func() { job(m.lifetime) })
	}
}

// Close leaves the cluster as a crash would.
func (m *Member) Close() (err error) {
	m.stop()
	m.workers.Wait()
	if c := m.consensus.Load(); c != nil {
		err = c.close()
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
	g := m.gossip.Load()
	if g == nil {
		return ""
	}
	registered := ""
	if n := m.Map().Node(id); n != nil {
		registered = n.Boot
	}
	return g.Address(id, registered)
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
