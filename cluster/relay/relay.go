// Package relay carries the messages of PUBLISH from each node to all the others.
//
// A node numbers its messages and keeps them in one queue (queue.go), whatever the number
// of nodes, so a publisher pays for a copy and never waits. A sender for each other node
// follows the queue (send.go). A message stays until every node has acknowledged it, a new
// connection starts from the first that is unacknowledged, and the receiver skips those that
// it has had (receive.go). So a broken connection loses and doubles nothing. A node misses
// messages only while the map says that it is down, or when the queue overflows.
package relay

import (
	"context"
	"sync"

	"github.com/darterdb/darter/cluster"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
)

// kind is a connection on the bus. The sender gives its id and boot on a line, and the
// receiver its boot. Then the sender sends messages, and the receiver acknowledges them with the
// number of the next that it expects.
const kind = "publish"

// Relay is one node's end.
type Relay struct {
	engine *engine.Engine
	node   *cluster.Node
	queue  queue
	ctx    context.Context
	stop   context.CancelFunc
	// senders, by node, belongs to the goroutine that acts on the map.
	senders map[string]context.CancelFunc

	mu      sync.Mutex
	origins map[string]*origin
}

// New prepares a relay, before the node is opened.
func New(e *engine.Engine, node *cluster.Node) *Relay {
	r := &Relay{engine: e, node: node, senders: map[string]context.CancelFunc{}, origins: map[string]*origin{}}
	r.queue.limit = maxQueueBytes
	r.ctx, r.stop = context.WithCancel(context.Background())
	node.Bus.Handle(kind, r.receive)
	node.OnMap(r.followMembers)
	node.OnMap(r.followSlots)
	e.AddInfo("Cluster", func(_ *engine.Exclusive, info *engine.Info) {
		if node.Enabled() {
			bytes, dropped := r.queue.figures()
			info.Add("cluster_publish_queued_bytes", bytes)
			info.Add("cluster_publish_dropped", dropped)
		}
	})
	return r
}

// Start takes PUBLISH over if the node, which is open, is in a cluster.
func (r *Relay) Start() {
	if r.node.Enabled() {
		r.engine.Services.Channels.Relay(r.queue.add)
	}
}

// Close stops the senders.
func (r *Relay) Close() { r.stop() }

func (r *Relay) followMembers(_, m *layout.Map) {
	for id, stop := range r.senders {
		if n := m.Node(id); n == nil || n.Down {
			stop()
			delete(r.senders, id)
		}
	}
	for _, n := range m.Nodes {
		if n.ID != r.node.ID && !n.Down && r.senders[n.ID] == nil {
			ctx, stop := context.WithCancel(r.ctx)
			r.senders[n.ID] = stop
			s := &sender{Relay: r, to: n.ID, reader: r.queue.join()}
			go s.run(ctx)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for id := range r.origins {
		if m.Node(id) == nil && r.origins[id].conn == nil {
			delete(r.origins, id)
		}
	}
}

// followSlots ends the subscriptions to shard channels whose slots have left the node's group.
func (r *Relay) followSlots(before, after *layout.Map) {
	if before == nil || before.GroupOf(r.node.ID) == nil {
		return
	}
	lost := before.GroupOf(r.node.ID).Slots
	if g := after.GroupOf(r.node.ID); g != nil {
		lost.RemoveAll(&g.Slots)
	}
	if lost.Len() > 0 {
		r.engine.OnAllShards(func(c *engine.Exclusive) {
			r.engine.Services.Channels.EndShardChannels(c, func(channel []byte) bool { return lost.Has(slot.Of(channel)) })
		}, nil)
	}
}
