package replication

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// failover is a planned change of primary. Writes wait throughout.
type failover struct {
	node    *Node
	target  address // the zero value is whichever replica catches up first
	force   bool
	timeout time.Duration
	abort   context.CancelFunc
	handing bool // the replica has been told to take over
}

func parseFailover(c *engine.Call) (*failover, error) {
	f := new(failover)
	for i := 1; i < len(c.Args); i++ {
		switch left := len(c.Args) - i - 1; {
		case c.Is(i, "timeout") && left >= 1 && f.timeout == 0:
			ms, err := c.Int(i + 1)
			if err != nil {
				return nil, err
			} else if ms <= 0 {
				return nil, resp.Error("ERR FAILOVER timeout must be greater than 0")
			}
			f.timeout = time.Duration(min(ms, math.MaxInt32)) * time.Millisecond
			i++
		case c.Is(i, "to") && left >= 2 && f.target == address{}:
			port, err := c.Int(i + 2)
			if err != nil {
				return nil, err
			}
			f.target = address{string(c.Args[i+1]), port}
			i += 2
		case c.Is(i, "force") && !f.force:
			f.force = true
		default:
			return nil, command.ErrSyntax
		}
	}
	return f, nil
}

func (f *failover) mayGoTo(r *replica) bool {
	return r.counts() && (f.target == address{} || f.target == r.address)
}

func (n *Node) failoverCommand(c *engine.Exclusive) error {
	n.mu.Lock()
	defer n.unlock()
	if len(c.Args) == 2 && c.Is(1, "abort") {
		if n.failover == nil {
			return resp.Error("ERR No failover in progress.")
		}
		n.failover.abort()
		return c.Reply.OK()
	}
	f, err := parseFailover(c.Call)
	switch targeted := f != nil && f.target != (address{}); {
	case err != nil:
		return err
	case n.steering != nil:
		return resp.Error("ERR FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.")
	case n.failover != nil:
		return resp.Error("ERR FAILOVER already in progress.")
	case n.isReplica() || c.Engine.Role() != admission.Primary:
		return resp.Error("ERR FAILOVER is not valid when server is a replica.")
	case len(n.replicas) == 0:
		return resp.Error("ERR FAILOVER requires connected replicas.")
	case f.force && (f.timeout == 0 || !targeted):
		return resp.Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	case targeted && !slices.ContainsFunc(n.replicas, func(r *replica) bool { return r.address == f.target }):
		return resp.Error("ERR FAILOVER target HOST and PORT is not a replica.")
	case targeted && !slices.ContainsFunc(n.replicas, f.mayGoTo):
		return resp.Error("ERR FAILOVER target replica is not online.")
	}
	ctx, abort := context.WithCancel(context.Background())
	f.node, f.abort = n, abort
	n.failover = f
	n.source.frozen++
	n.holdWrites(c, 1)
	go f.run(ctx)
	return c.Reply.OK()
}

func (f *failover) run(ctx context.Context) {
	n := f.node
	defer f.abort()
	target, err := f.chooseSuccessor(ctx)
	if err == nil {
		err = f.handOverTo(ctx, target)
	}
	if err != nil {
		slog.Warn("the failover was given up", "cause", err)
	}
	n.Thaw()
	n.mu.Lock()
	defer n.unlock()
	n.failover = nil
}

func (f *failover) chooseSuccessor(ctx context.Context) (address, error) {
	n := f.node
	limited, target := ctx, f.target
	if f.timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, f.timeout)
		defer cancel()
	}
	err := n.catchUp(limited, func() bool {
		i := slices.IndexFunc(n.replicas, func(r *replica) bool { return f.mayGoTo(r) && r.acked == n.end })
		if i >= 0 {
			target = n.replicas[i].address
		}
		return i >= 0
	})
	if f.force && errors.Is(err, context.DeadlineExceeded) {
		err = nil
	}
	return target, err
}

func (f *failover) handOverTo(ctx context.Context, target address) (err error) {
	n := f.node
	n.changing.Lock()
	defer n.changing.Unlock()
	n.mu.Lock()
	f.handing = true
	n.unlock()
	outcome := make(chan error, 1)
	n.replicaOf.Store(target)
	n.follow(upstream{address: target}, outcome)
	select {
	case err = <-outcome:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		n.replicaOf.Store(address{})
		n.promote(func(*engine.Exclusive) {})
	}
	return err
}

// catchUp waits, on a frozen server, until the stream has all effects and a
// condition, which is tested under mu, holds.
func (n *Node) catchUp(ctx context.Context, condition func() bool) error {
	n.flush()
	ticker := time.NewTicker(2 * time.Millisecond)
	defer ticker.Stop()
	for {
		n.mu.Lock()
		holds := condition()
		n.unlock()
		if holds {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
	}
}

// flush waits until the stream has all effects so far, and the AOF too: a slot move and a
// shutdown go on from here as if both had them.
func (n *Node) flush() {
	appended := make(chan struct{})
	n.engine.Rounds.AfterRound(func() { close(appended) })
	<-appended
}

var writesFrozen = &admission.Rule{Any: admission.Writes}

// holdWrites adds one to those who hold writes back, or takes one away.
func (n *Node) holdWrites(c *engine.Exclusive, change int) {
	n.writeHolds += change
	c.Enforce(writesFrozen, n.writeHolds > 0)
}

// Freeze holds writes back, and returns when the stream stands still. Calls nest.
func (n *Node) Freeze() {
	n.engine.Barrier(func(c *engine.Exclusive) { n.holdWrites(c, 1) })
	n.flush()
	n.mu.Lock()
	defer n.unlock()
	n.source.frozen++
}

// Thaw undoes Freeze.
func (n *Node) Thaw() {
	n.engine.Barrier(func(c *engine.Exclusive) { n.holdWrites(c, -1) })
	n.mu.Lock()
	defer n.unlock()
	n.source.frozen--
}
