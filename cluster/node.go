package cluster

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/census"
	"github.com/darterdb/darter/cluster/control"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/migration"
	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/cluster/role"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/persist"
)

const (
	// folder, within dir, holds the node's identity and the map.
	folder = "cluster"
	// SessionKind is a connection on the bus that speaks RESP, with no login and no limits.
	SessionKind = "resp"
)

// Network is what a node needs of the server's own network settings.
type Network struct {
	// Listen opens a port on each address that the server binds.
	Listen func(port int64) ([]net.Listener, error)
	// Port and HTTPPort return the ports that clients connect to.
	Port, HTTPPort func() int64
	// TLS returns the configuration for another node's client port, or nil without tls-replication.
	TLS func() *tls.Config
}

// Node is a server's part in a cluster. Unless the settings enable one it does nothing.
type Node struct {
	// Member is nil until Open, and outside a cluster.
	*control.Member
	Bus *bus.Bus

	settings
	announcer
	engine      *engine.Engine
	data        *persist.Store
	replication *replication.Node
	network     Network
	contact     layout.Contact
	packets     net.PacketConn
	onMap       []func(before, after *layout.Map)
	census      census.Taker
	slotStats   *slotStats
	overflow    migration.Overflow

	stop     context.CancelFunc
	finished chan struct{}
	wake     chan struct{}
	requests chan func(*agent)
	// acted is the map that the routing and the role follow.
	acted   atomic.Pointer[layout.Map]
	failure atomic.Pointer[error]

	mu                      sync.Mutex
	report                  layout.Report
	touchUntil, leasedUntil time.Time
	// joinedAt is when a leader first answered this process.
	joinedAt time.Time
}

// New adds the cluster's settings, commands and INFO lines to an engine.
func New(e *engine.Engine, data *persist.Store, r *replication.Node, network Network) *Node {
	n := &Node{
		Bus: bus.New(), settings: declare(e.Config), engine: e, data: data, replication: r, network: network,
		wake: make(chan struct{}, 1), requests: make(chan func(*agent)), finished: make(chan struct{}),
	}
	n.Bus.Dialer = e.Dialer
	n.declareAnnouncement(e.Config)
	n.slotStats = newSlotStats(n)
	n.registerCommands()
	n.registerInfo()
	r.ModeSetting().OnCommit(n.proposePolicy)
	n.rebalance.OnCommit(n.proposePolicy)
	n.overruled.watch(n.sharedSettings())
	return n
}

// Enabled reports whether the server is a node of a cluster.
func (n *Node) Enabled() bool { return n.enabled.Get() }

// Acted returns the map that this node's role and routing follow, or nil.
func (n *Node) Acted() *layout.Map { return n.acted.Load() }

// OnMap has a function called after the node has acted on each map. Before is nil the
// first time. It must not block. Call OnMap before Start.
func (n *Node) OnMap(observe func(before, after *layout.Map)) { n.onMap = append(n.onMap, observe) }

// Open takes the node's identity and its port. It comes after the engine has started, and
// before the keys are loaded.
func (n *Node) Open(dir string) (err error) {
	if n.join.Get() != "" {
		n.enabled.Store(true)
	}
	if !n.Enabled() {
		return nil
	}
	if n.replication.Following() {
		return errors.New("replicaof cannot be used in a cluster, which chooses each node's primary")
	}
	listeners, err := n.listen()
	if err != nil {
		return err
	}
	n.Member, err = control.Open(n.Bus, filepath.Join(dir, folder), engine.Version, n.join.Get() == "")
	if err != nil {
		return err
	}
	n.contact.ID = n.ID
	n.replication.Steer(n.ID, n.Boot, n.Boots)
	n.Bus.Handle(SessionKind, n.serveSession)
	n.Bus.Handle(moveKind, n.serveMove)
	n.engine.Admission.RenewLease(time.Time{})
	n.engine.Barrier(n.holdEverything)

	stopping := n.data.Replication.Stopping
	n.data.Replication.Stopping = func(ctx context.Context, request engine.ShutdownRequest) ([][2]string, func()) {
		resume := func() { n.ask(context.Background(), (*agent).resume) }
		n.leave(ctx, request)
		if ctx.Err() != nil {
			return nil, resume
		}
		fields, calledOff := stopping(ctx, request)
		return fields, func() {
			calledOff()
			resume()
		}
	}
	if err := n.Bus.Serve(n.ID, n.secret.Get(), listeners); err != nil {
		return err
	}
	return n.Introduce(n.contact)
}

// Start founds, joins or rejoins the cluster, once the keys are loaded. If it cannot,
// the server shuts down and Close says why.
func (n *Node) Start() {
	if !n.Enabled() {
		return
	}
	first, others := n.countKeys()
	var err error
	if others > 0 {
		err = errors.New("a cluster has only database 0, and this server has keys in others")
	} else if first > 0 && n.Map() == nil && !n.Founds() {
		err = errors.New("this server has keys, which joining a cluster would drop; give it an empty dir")
	}
	if err != nil {
		n.quit(err)
		return
	}
	a := newAgent(n, first)
	a.publish()
	options := control.Options{Report: n.currentReport, Heard: n.heard, Policy: n.policy(), Packets: n.packets, Quit: n.quit}
	if n.join.Get() != "" {
		options.Seeds = n.seeds
	}
	n.Member.Start(options)
	ctx, stop := context.WithCancel(context.Background())
	n.mu.Lock()
	n.stop = stop
	n.mu.Unlock()
	go n.askForAnnouncements(ctx)
	go func() {
		defer close(n.finished)
		a.run(ctx)
	}()
	slog.Info("this server is a node of a cluster", "id", n.ID, "address", n.contact.Address(), "bus", n.contact.BusAddress())
}

// quit shuts the server down, and has Close say why.
func (n *Node) quit(cause error) {
	if n.failure.CompareAndSwap(nil, &cause) {
		slog.Error("this process cannot go on as a node", "cause", cause)
		n.engine.RequestShutdown(engine.ShutdownRequest{NoSave: true, Now: true})
	}
}

func (n *Node) started() context.CancelFunc {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.stop
}

// Close leaves the cluster as a crash would.
func (n *Node) Close() error {
	if n.Member == nil {
		return nil
	}
	if stop := n.started(); stop != nil {
		stop()
	}
	n.Bus.Close()
	err := n.Member.Close()
	if failure := n.failure.Load(); failure != nil {
		return *failure
	}
	return err
}

// ask runs a function on the goroutine that acts on the map, unless that or the context ends first.
func (n *Node) ask(ctx context.Context, run func(*agent)) {
	done := make(chan struct{})
	select {
	case n.requests <- func(a *agent) { run(a); close(done) }:
		<-done
	case <-ctx.Done():
	case <-n.finished:
	}
}

// leave has others take over the node's role and vote before it shuts down, as far as they can.
func (n *Node) leave(ctx context.Context, request engine.ShutdownRequest) {
	if n.started() == nil {
		return
	}
	n.ask(ctx, func(a *agent) { a.leaving = true })
	if inTouch, _ := n.leaderContact(); inTouch && !request.Now {
		ctx, cancel := context.WithTimeout(ctx, 2*n.policy().Timeout)
		defer cancel()
		for !role.MayStop(n.Map(), n.ID, n.Leader()) && ctx.Err() == nil {
			_ = pace.Sleep(ctx, busyInterval)
		}
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			slog.Warn("shutting down although no other node has taken over")
		}
	}
	n.ask(ctx, (*agent).suspend)
}

func (n *Node) currentReport() layout.Report {
	n.mu.Lock()
	defer n.mu.Unlock()
	report := n.report
	report.Memory = n.Memory()
	return report
}

func (n *Node) heard(until time.Time, leased bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	now := time.Now()
	if now.After(n.touchUntil) || leased && now.After(n.leasedUntil) {
		pace.Signal(n.wake)
	}
	if n.joinedAt.IsZero() {
		n.joinedAt = now
	}
	if until.After(n.touchUntil) {
		n.touchUntil = until
	}
	if leased && until.After(n.leasedUntil) {
		n.leasedUntil = until
		n.engine.Admission.RenewLease(until)
	}
}

func (n *Node) countKeys() (first, others int64) {
	n.engine.Barrier(func(c *engine.Exclusive) {
		for _, s := range c.Shards() {
			all, _ := s.TotalLen()
			inFirst, _ := s.Len(0)
			first += int64(inFirst)
			others += int64(all - inFirst)
		}
	})
	return first, others
}

// proposePolicy carries a CONFIG SET to the whole cluster.
func (n *Node) proposePolicy() {
	if n.started() == nil {
		return
	}
	wanted := n.policy()
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), 4*wanted.Timeout)
		defer cancel()
		_, err := n.Update(ctx, func(next *layout.Map) error {
			next.Policy.Mode, next.Policy.Manual = wanted.Mode, wanted.Manual
			return nil
		})
		if current := n.Map(); err != nil && current != nil {
			slog.Error("a setting that holds for the whole cluster was put back", "cause", err)
			n.adopt(current.Policy)
		}
	}()
}

func (n *Node) serveSession(conn net.Conn) {
	defer conn.Close()
	pipe, err := n.engine.Sessions.NewPipe(session.Peer{Addr: conn.RemoteAddr().String(), LocalAddr: conn.LocalAddr().String(), FD: -1, Trusted: true})
	if err != nil {
		return
	}
	// Either copy ends only when one end has closed.
	go func() {
		defer pipe.Close()
		_, _ = io.Copy(pipe, conn)
	}()
	defer pipe.Close()
	_, _ = io.CopyBuffer(struct{ io.Writer }{conn}, pipe, make([]byte, 64<<10))
}
