package replication

import (
	"log/slog"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

var staleData = &admission.Rule{Unless: command.Stale,
	Err: resp.Error("MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.")}

// replicaOfCommand changes the setting at once, for a CONFIG REWRITE in the same
// transaction. Outside one, it replies when the role has changed too.
func (n *Node) replicaOfCommand(c *engine.Call) error {
	primary, err := parseAddress(string(c.Args[1]), string(c.Args[2]))
	if err != nil {
		return resp.Error("ERR " + err.Error())
	}
	n.mu.Lock()
	defer n.unlock()
	switch {
	case n.steering != nil:
		return errSteered
	case !n.loaded: // It is allowed during a resync, so that a replica can leave a primary that hangs in one.
		return resp.Error("LOADING Redis is loading the dataset in memory")
	case n.failover != nil:
		return resp.Error("ERR REPLICAOF not allowed while failing over.")
	case primary == n.replicaOf.Get() && n.isReplica():
		return c.Reply.Status("OK Already connected to specified master")
	}
	n.replicaOf.Store(primary)
	if !n.reconciling {
		n.reconciling = true
		go n.reconcile()
	}
	if !c.CanBlock() {
		return c.Reply.OK()
	}
	n.requests = append(n.requests, c.Suspend(0, nil))
	return nil
}

// reconcile gives the server the role that the replicaof setting asks for.
func (n *Node) reconcile() {
	n.changing.Lock()
	defer n.changing.Unlock()
	n.mu.Lock()
	requests, primary, stopped := n.requests, n.replicaOf.Get(), n.stopped
	n.requests, n.reconciling = nil, false
	n.unlock()
	switch {
	case stopped:
	case primary != address{}:
		n.follow(upstream{address: primary}, nil)
	case n.engine.Role() != admission.Primary:
		n.promote(func(*engine.Exclusive) {})
	}
	for _, waiter := range requests {
		waiter.Finish(func(reply *resp.Writer) { reply.OK() })
	}
}

func (n *Node) replicaRole() admission.Role {
	if n.readOnly.Get() || n.steering != nil {
		return admission.ReadOnlyReplica
	}
	return admission.WritableReplica
}

// applyReadOnly puts replica-read-only into force. A later barrier would be too late, since
// the client's next write is refused as soon as it is planned.
func (n *Node) applyReadOnly(c *engine.Exclusive) {
	if role := c.Engine.Role(); role != admission.Primary && role != n.replicaRole() {
		c.SetRole(n.replicaRole())
	}
}

// follow needs n.changing. If the server is handing its role over, the outcome of
// the first attempt goes to handover.
func (n *Node) follow(primary upstream, handover chan error) {
	n.stopLink()
	// As in MOVED, an IPv6 address has no brackets.
	n.engine.Admission.SetPrimary(primary.host + ":" + itoa(primary.port))
	if n.engine.Role() == admission.Primary {
		n.source.detachAndWait(func(c *engine.Exclusive) { c.SetRole(n.replicaRole()) })
	}
	n.mu.Lock()
	defer n.unlock()
	n.quorum.abandon()
	n.applied = n.end
	n.startLink(primary, handover)
	n.applyRefusals(time.Now())
}

// promote needs n.changing.
func (n *Node) promote(atStart func(c *engine.Exclusive)) {
	n.stopLink()
	n.mu.Lock()
	n.link = nil
	if n.active {
		n.rename(newID())
	}
	n.replicas.dropAll("it has to learn the new replication id")
	n.marks, n.db = nil, 0
	n.applyRefusals(time.Now())
	slog.Info("this server is now a primary", "id", n.id, "offset", n.end)
	n.unlock()
	n.engine.Barrier(func(c *engine.Exclusive) {
		c.SetRole(admission.Primary)
		if n.steering == nil || len(n.steering.members) > 1 {
			n.source.attach(c)
		} else {
			n.dropStream() // a group of one pays for no stream
		}
		// Its keys are on its old primary too, so they need confirming only if two copies are too few.
		if n.needed() > 1 && n.steering == nil {
			n.quorum.inherit(c)
		}
		atStart(c)
	})
}

func (n *Node) role(c *engine.Call) error {
	n.mu.Lock()
	defer n.unlock()
	out := c.Reply
	if l := n.link; l != nil {
		out.Array(5)
		out.String("slave")
		out.String(l.host)
		out.Int(l.port)
		out.String([...]string{"connect", "connecting", "sync", "connected"}[l.state])
		if l.state != connected {
			return out.Int(-1)
		}
		return out.Int(n.applied)
	}
	out.Array(3)
	out.String("master")
	out.Int(n.end)
	replicas := n.replicas.online()
	out.Array(len(replicas))
	for _, r := range replicas {
		out.Strings(r.host, itoa(r.port), itoa(max(r.acked, 0)))
	}
	return nil
}
