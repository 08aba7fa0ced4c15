// Package gossip finds the nodes of a cluster and suspects those that fail, with
// memberlist. Unlike the map it needs no majority, so it is how nodes find each other
// again when their addresses have changed.
package gossip

import (
	"context"
	"encoding/json"
	"log/slog"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/darterdb/darter/cluster/bus"
)

// metadata is what a process gossips about itself. Each process is a separate member, so that a
// node which comes back elsewhere does not conflict with its past.
type metadata struct {
	Cluster, ID, Boot, Address string
}

// Gossip is one node's view of the others.
type Gossip struct {
	list *memberlist.Memberlist
	own  metadata

	mu    sync.Mutex
	alive map[string]map[string]metadata // by the node's id, and then by the process
}

// Options describe this node.
type Options struct {
	Cluster, ID, Boot string
	// Address is its bus address as others reach it. Packets is a socket on that port.
	Address string
	Packets net.PacketConn
	Timeout time.Duration
}

// Start starts gossiping, alone until Join. The end of the context ends its dials, so that
// a Join, which memberlist cannot cancel, does not hold up a shutdown.
func Start(ctx context.Context, b *bus.Bus, o Options) (*Gossip, error) {
	address, err := net.ResolveUDPAddr("udp", o.Address)
	if err != nil {
		return nil, err
	}
	g := &Gossip{own: metadata{o.Cluster, o.ID, o.Boot, o.Address}, alive: map[string]map[string]metadata{}}
	config := memberlist.DefaultLANConfig()
	config.Name, config.Label, config.SecretKey = o.ID+"/"+o.Boot, o.Cluster, b.PacketKey()
	config.Transport = newTransport(ctx, b, o.Packets, address)
	config.ProbeInterval, config.ProbeTimeout, config.TCPTimeout = o.Timeout/2, o.Timeout/4, o.Timeout
	config.SuspicionMaxTimeoutMult = 2
	config.Delegate, config.Events = (*delegate)(g), (*delegate)(g)
	config.Logger = slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug)
	g.list, err = memberlist.Create(config)
	return g, err
}

// Join exchanges members with the nodes at some bus addresses.
func (g *Gossip) Join(addresses []string) {
	if _, err := g.list.Join(addresses); err != nil {
		slog.Debug("no node answered gossip", "at", addresses, "cause", err)
	}
}

// Address returns the bus address of a node that is alive, or "". It is that of the process
// named by boot if that is alive, and otherwise of the node's latest.
func (g *Gossip) Address(id, boot string) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	if named, alive := g.alive[id][boot]; alive {
		return named.Address
	}
	var latest metadata
	for _, c := range g.alive[id] {
		if c.Boot > latest.Boot {
			latest = c
		}
	}
	return latest.Address
}

// Close stops gossiping.
func (g *Gossip) Close() error { return g.list.Shutdown() }

type delegate Gossip

func (d *delegate) NodeMeta(int) []byte {
	meta, _ := json.Marshal(d.own) // strings always encode
	return meta
}

func (d *delegate) NotifyJoin(n *memberlist.Node) {
	var c metadata
	if err := json.Unmarshal(n.Meta, &c); err != nil || c.Cluster != d.own.Cluster {
		slog.Debug("ignored a member of another cluster", "name", n.Name, "cause", err)
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.alive[c.ID] == nil {
		d.alive[c.ID] = map[string]metadata{}
	}
	d.alive[c.ID][c.Boot] = c
}

func (d *delegate) NotifyLeave(n *memberlist.Node) {
	id, boot, _ := strings.Cut(n.Name, "/")
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.alive[id], boot)
	if len(d.alive[id]) == 0 {
		delete(d.alive, id)
	}
}

func (d *delegate) NotifyUpdate(n *memberlist.Node) { d.NotifyJoin(n) }

// Nothing else travels by gossip.

func (*delegate) NotifyMsg([]byte)                {}
func (*delegate) GetBroadcasts(_, _ int) [][]byte { return nil }
func (*delegate) LocalState(bool) []byte          { return nil }
func (*delegate) MergeRemoteState([]byte, bool)   {}
