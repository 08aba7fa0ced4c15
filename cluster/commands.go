package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// Clients that detect the kind of server match this text.
const errDisabled = resp.Error("ERR This instance has cluster support disabled")

func (n *Node) registerCommands() {
	const (
		query = command.Loading | command.Stale
		order = command.Admin | command.Stale | command.NoScript | command.NoMulti | command.Blocking
	)
	subcommands := []*command.Row{
		{Name: "info", Arity: 2, Flags: query, Run: n.clusterInfo, Tips: command.Nondeterministic,
			Summary: "Returns the state of the cluster, as text."},
		{Name: "nodes", Arity: 2, Flags: query, Run: engine.Handle(n.nodes), Tips: command.Nondeterministic,
			Summary: "Describes each node on a line."},
		{Name: "slots", Arity: 2, Flags: query, Run: engine.Handle(n.slots), Tips: command.Nondeterministic,
			Summary: "Lists the ranges of slots, with the nodes of each."},
		{Name: "shards", Arity: 2, Flags: query, Run: n.shards, Tips: command.Nondeterministic,
			Summary: "Lists the groups, with their slots and nodes."},
		{Name: "myid", Arity: 2, Flags: query, Run: func(c *command.Call) error { return c.Reply.String(n.ID) }, Summary: "Returns this node's id."},
		{Name: "myshardid", Arity: 2, Flags: query, Run: n.myShardID, Tips: command.Nondeterministic,
			Summary: "Returns the id of this node's group."},
		{Name: "replicas", Arity: 3, Flags: query | command.Admin, Run: engine.Handle(n.replicasOf), Tips: command.Nondeterministic,
			Syntax: "node-id", Summary: "Describes the replicas of a primary."},
		{Name: "slaves", Arity: 3, Flags: query | command.Admin, Run: engine.Handle(n.replicasOf), Tips: command.Nondeterministic,
			Syntax: "node-id", Summary: "Is the older name of REPLICAS."},
		{Name: "keyslot", Arity: 3, Flags: query, Syntax: "key", Summary: "Returns the slot of a key.",
			Run: func(c *command.Call) error { return c.Reply.Int(int64(slot.Of(c.Args[2]))) }},
		{Name: "countkeysinslot", Arity: 3, Flags: command.Stale, Class: command.AllShards, Run: engine.HandleExclusive(n.countKeysInSlot),
			Syntax: "slot", Summary: "Counts this node's keys in a slot. It reads all keys in the background, unless none has changed since the last time."},
		{Name: "getkeysinslot", Arity: 4, Flags: command.Stale, Class: command.AllShards, Run: engine.HandleExclusive(n.getKeysInSlot), Tips: command.Nondeterministic,
			Syntax: "slot count", Summary: "Lists this node's keys in a slot. It reads all keys in the background."},
		{Name: "slot-stats", Arity: -4, Flags: query, Class: command.AllShards, Run: engine.HandleExclusive(n.slotStats.report),
			Tips:    command.Nondeterministic | command.ToAllShards,
			Syntax:  "<SLOTSRANGE first last | ORDERBY metric [LIMIT count] [ASC | DESC]>",
			Summary: "Returns the keys and the load of this node's slots. It reads all keys in the background, unless none has changed since the last time."},
		{Name: "links", Arity: 2, Flags: query, Run: n.links, Tips: command.Nondeterministic, Summary: "Describes this node's connections to others."},
		{Name: "count-failure-reports", Arity: 3, Flags: query | command.Admin, Run: n.countFailureReports, Tips: command.Nondeterministic,
			Syntax: "node-id", Summary: "Returns 1 for a node that is down, and otherwise 0."},
		{Name: "failover", Arity: -2, Flags: order, Run: engine.Handle(n.failover),
			Syntax: "[FORCE | TAKEOVER]", Summary: "Makes this replica its group's primary."},
		{Name: "forget", Arity: 3, Flags: order, Run: engine.Handle(n.forget), Syntax: "node-id", Summary: "Removes a node that is down or drained, from the whole cluster."},
	}
	for _, byHand := range []struct {
		names   []string
		instead string
		flags   command.Flags
	}{
		{names: []string{"addslots", "addslotsrange", "delslots", "delslotsrange", "flushslots", "setslot"},
			instead: "slots move by themselves; to change their spread, use: darter cluster scale, or darter cluster drain"},
		{names: []string{"meet"}, instead: "nodes join by themselves; start the new one with --cluster-join HOST:PORT"},
		{names: []string{"replicate"}, instead: "replicas are placed by cluster-replicas and cluster-zone; to change their number, use: darter cluster scale"},
		{names: []string{"bumpepoch", "set-config-epoch", "saveconfig"}, instead: "epochs and the map are kept by Raft, and saved by themselves"},
		{names: []string{"reset"}, instead: "drain the node, forget it, and start it with an empty dir", flags: command.NoScript},
	} {
		for _, name := range byHand.names {
			subcommands = append(subcommands, &command.Row{Name: name, Arity: -2, Flags: query | command.Admin | byHand.flags, Class: command.Pure,
				Run: func(*command.Call) error {
					return resp.Error("ERR darter does not take this by hand: " + byHand.instead)
				},
				Syntax: "[arg ...]", Summary: "Answers with what to do instead."})
		}
	}
	setReadOnly := func(on bool) engine.Handler {
		return func(c *engine.Call) error {
			// Outside a cluster the mode matters only to a client that follows redirects.
			if !c.InCluster() && !c.Session().FollowsRedirects {
				return errDisabled
			}
			c.Session().ReadOnlyMode = on
			return c.Reply.OK()
		}
	}
	session := []*command.Row{
		{Name: "readonly", Arity: 1, Flags: query | command.Fast, Class: command.SessionState, Run: engine.Handle(setReadOnly(true)),
			Summary: "Lets the connection read on a replica, instead of being sent to the primary."},
		{Name: "readwrite", Arity: 1, Flags: query | command.Fast, Class: command.SessionState, Run: engine.Handle(setReadOnly(false)), Summary: "Undoes READONLY."},
	}
	asking := &command.Row{Name: "asking", Arity: 1, Flags: query | command.Fast, Class: command.Pure, Run: func(c *command.Call) error { return c.Reply.OK() },
		Summary: "Does nothing, since slots move whole and no client is told to ASK."}
	scan := &command.Row{Name: "clusterscan", Arity: -2, Flags: command.ReadOnly, Class: command.AllShards, ShardChannels: command.FirstKey,
		Run: engine.Handle(clusterScan), Tips: command.Nondeterministic | command.ToSpecial | command.JoinSpecial,
		Syntax:  "cursor [MATCH pattern] [COUNT count] [TYPE type] [SLOT slot]",
		Summary: "Is SCAN for the whole cluster. Send each call to the node that would have its cursor as a key."}
	for _, cmd := range append([]*command.Row{asking, scan}, subcommands...) {
		run := cmd.Run
		cmd.Run = func(c *command.Call) error {
			if !n.Enabled() || !c.InCluster() && cmd.Flags&command.Blocking == 0 {
				return errDisabled
			}
			return run(c)
		}
	}
	subcommands = append(subcommands, &command.Row{Name: "busport", Arity: 2, Flags: query, Class: command.Pure, Run: n.tellBusPort,
		Summary: "Returns the port at which other nodes reach this one."})
	n.engine.Commands.Register(command.Family{Name: "cluster"},
		&command.Row{Name: "cluster", Arity: -2, Summary: "Inspects and steers the cluster.", Subcommands: subcommands})
	n.engine.Commands.Register(command.Family{Name: "cluster", ACL: command.CatConnection}, append(session, asking)...)
	n.engine.Commands.Register(command.Family{Name: "cluster", ACL: command.CatKeyspace}, scan)
	n.engine.Commands.Unsupported("slots move by themselves; see: darter cluster status",
		"cluster|migration", "cluster|migrateslots", "cluster|getslotmigrations", "cluster|cancelslotmigrations")
}

// Order replies OK once a change to the map is committed. The command must be able to block.
func (n *Node) Order(c *engine.Call, change func(next *layout.Map) error) error {
	waiter := c.Suspend(0, nil)
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), 4*n.policy().Timeout)
		defer cancel()
		_, err := n.Update(ctx, change)
		waiter.Finish(func(out *resp.Writer) {
			if err != nil {
				out.Error(err)
			} else {
				out.OK()
			}
		})
	}()
	return nil
}

// failover is planned if the group has a primary. If it is lost, FORCE and TAKEOVER
// both accept whatever this node lacks.
func (n *Node) failover(c *engine.Call) error {
	forced := c.Is(2, "force") || c.Is(2, "takeover")
	if len(c.Args) > 3 || len(c.Args) == 3 && !forced {
		return command.ErrSyntax
	}
	return n.Order(c, func(next *layout.Map) error {
		switch g := next.GroupOf(n.ID); {
		case g == nil || !g.Lost:
			return next.HandOver(n.ID)
		case !forced:
			return errors.New("Master is down or failed, please use CLUSTER FAILOVER FORCE")
		}
		return next.TakeOver(n.ID, n.Boot, n.currentReport().Offset)
	})
}

func (n *Node) forget(c *engine.Call) error {
	id := string(c.Args[2])
	if id == n.ID {
		return resp.Error("ERR I tried hard but I can't forget myself...")
	}
	return n.Order(c, func(next *layout.Map) error {
		if next.Node(id) == nil {
			return fmt.Errorf("Unknown node %.60s", id)
		}
		return next.Forget(id)
	})
}
