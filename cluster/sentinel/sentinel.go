// Package sentinel has each node of a cluster with a single group answer as a Sentinel does,
// on its ordinary port and, if asked, on a port of its own (port.go). It decides nothing: it says what the map says.
package sentinel

import (
	"net"
	"strconv"

	"github.com/darterdb/darter/cluster"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

const (
	errNoSentinel = resp.Error("ERR This instance is no Sentinel: that takes a cluster with cluster-groups 1")
	errNoName     = resp.Error("ERR No such master with that name")
	errCutOff     = resp.Error("NOQUORUM This node is out of touch with the majority, and cannot say which is the primary")
)

const query = command.Loading | command.Stale | command.NoScript

// sentinel answers the clients of one engine. Data is the node's own, which may be the same.
type sentinel struct {
	engine, data *engine.Engine
	node         *cluster.Node
	name         *config.String
}

// view is the one group, in the map that the node follows.
type view struct {
	*sentinel
	*layout.Map
	group  *layout.Group
	head   *layout.Node
	cutOff bool
	// tls says that the view is for clients that use TLS.
	tls bool
}

func (v view) port(n *layout.Node) string { return strconv.Itoa(n.ClientPort(v.tls)) }

func (v view) nameOf(n *layout.Node) string { return net.JoinHostPort(v.host(n), v.port(n)) }

func (v view) host(n *layout.Node) string { return v.node.HostOf(n) }

// sentinelPort returns where a node is a Sentinel in the same way as this one is to the client, or 0.
func (v view) sentinelPort(n *layout.Node) int {
	switch {
	case !v.engine.IsSentinel:
		return n.ClientPort(v.tls)
	case v.tls:
		return v.node.AnnouncementOf(n).SentinelTLSPort
	}
	return v.node.AnnouncementOf(n).SentinelPort
}

func (v view) headIsDown() bool { return v.head.Down || v.group.Primary == "" || v.cutOff }

// Register adds the SENTINEL command, its settings and its events, and returns the port that the settings may ask for.
func Register(e *engine.Engine, node *cluster.Node) *Port {
	s := &sentinel{e, e, node, e.Config.String(config.Spec{Name: "sentinel-master-name", Default: "mymaster", Fixed: true,
		Help: "With cluster-groups 1, the name that Sentinel's clients ask for. Give every node the same."})}
	s.register()
	return declarePort(s)
}

func (s *sentinel) register() {
	s.node.OnMap(s.announce)
	named := func(name, summary string, run func(view, *engine.Call) error) *command.Row {
		return &command.Row{Name: name, Arity: 3, Flags: query, Syntax: "name", Summary: summary, Run: s.handler(func(v view, c *engine.Call) error {
			if string(c.Args[2]) != s.name.Get() {
				return errNoName
			}
			return run(v, c)
		})}
	}
	failover := named("failover", "Has the primary hand over to a replica.", view.failover)
	failover.Arity, failover.Syntax = -3, "name [COORDINATED]"
	failover.Flags |= command.Admin | command.NoMulti | command.Blocking
	subcommands := []*command.Row{
		{Name: "get-master-addr-by-name", Arity: 3, Flags: query, Run: s.handler(view.address), Syntax: "name",
			Summary: "Returns the host and port of the primary."},
		{Name: "masters", Arity: 2, Flags: query, Run: s.handlerOr(view.primaries, noPrimaries), Summary: "Describes the primary, as a list of one."},
		{Name: "myid", Arity: 2, Flags: query, Summary: "Returns this node's id.",
			Run: s.handler(func(_ view, c *engine.Call) error { return c.Reply.String(s.node.ID) })},
		named("master", "Describes the primary.", view.primary),
		named("replicas", "Describes the replicas.", view.replicas),
		named("slaves", "Is the older name of REPLICAS.", view.replicas),
		named("sentinels", "Describes the other nodes, each of which answers as a Sentinel.", view.sentinels),
		named("ckquorum", "Says whether a failover could be decided.", view.checkQuorum),
		failover,

		{Name: "get-primary-addr-by-name", Arity: 3, Flags: query, Run: s.handler(view.address), Syntax: "name",
			Summary: "Is Valkey's name for GET-MASTER-ADDR-BY-NAME."},
		{Name: "primaries", Arity: 2, Flags: query, Run: s.handlerOr(view.primaries, noPrimaries), Summary: "Is Valkey's name for MASTERS."},
		named("primary", "Is Valkey's name for MASTER.", view.primary),
	}
	for _, name := range []string{"monitor", "remove", "reset", "set", "config", "flushconfig"} {
		subcommands = append(subcommands, &command.Row{Name: name, Arity: -2, Flags: query | command.Admin, Syntax: "[arg ...]",
			Summary: "Answers with what to do instead.", Run: s.handler(func(view, *engine.Call) error {
				return resp.Error("ERR the nodes watch each other by themselves; use --cluster-join, CLUSTER FORGET and the cluster-* settings")
			})})
	}
	s.engine.Commands.Register(command.Family{Name: "sentinel"},
		&command.Row{Name: "sentinel", Arity: -2, Summary: "Answers Sentinel's clients, in a cluster of one group.", Subcommands: subcommands})
}

// viewOf reports false unless a map has a single group with a known head.
func (s *sentinel) viewOf(m *layout.Map) (v view, ok bool) {
	if m == nil || !m.Policy.Single || len(m.Groups) == 0 {
		return v, false
	}
	v = view{sentinel: s, Map: m, group: &m.Groups[0], head: m.Node(m.Groups[0].Head())}
	return v, v.head != nil
}

func (s *sentinel) handler(run func(view, *engine.Call) error) command.Handler {
	return s.handlerOr(run, func(*engine.Call) error { return errCutOff })
}

// noPrimaries answers with an empty list, since an error would keep some clients from asking the next node.
func noPrimaries(c *engine.Call) error { return c.Reply.Array(0) }

// handlerOr calls withoutView while this node knows of no primary.
func (s *sentinel) handlerOr(run func(view, *engine.Call) error, withoutView engine.Handler) command.Handler {
	return engine.Handle(func(c *engine.Call) error {
		m := s.node.Acted()
		v, ok := s.viewOf(m)
		switch {
		case !s.node.Enabled() || m != nil && !m.Policy.Single:
			return errNoSentinel
		case ok:
			v.cutOff, v.tls = s.node.CutOff(), c.Session().Peer.TLS
			return run(v, c)
		}
		return withoutView(c)
	})
}

func (v view) address(c *engine.Call) error {
	switch {
	case string(c.Args[2]) != v.name.Get():
		return c.Reply.NullArray()
	case v.cutOff:
		return errCutOff
	}
	return c.Reply.Strings(v.host(v.head), v.port(v.head))
}

func (v view) checkQuorum(c *engine.Call) error {
	if v.cutOff {
		return errCutOff
	}
	usable := 0
	for _, n := range v.Nodes {
		if !n.Down {
			usable++
		}
	}
	return c.Reply.Status("OK " + strconv.Itoa(usable) + " usable Sentinels. A majority is in touch, and can decide a failover")
}

// failover picks the replica with the lowest priority that is not 0. Every handover is what Valkey calls coordinated.
func (v view) failover(c *engine.Call) error {
	if len(c.Args) > 4 || len(c.Args) == 4 && !c.Is(3, "coordinated") {
		return resp.Error("ERR wrong number of arguments for 'sentinel|failover' command")
	}
	return v.node.Order(c, func(next *layout.Map) error {
		g := &next.Groups[0]
		if g.Successor != "" || g.Primary == "" && !g.Lost {
			return resp.Error("INPROG Failover already in progress")
		}
		var best *layout.Node
		for _, id := range g.Members {
			if n := next.Node(id); n != nil && id != g.Head() && !n.Down && !n.Draining && n.Priority > 0 && (best == nil || n.Priority < best.Priority) {
				best = n
			}
		}
		if best == nil {
			return resp.Error("NOGOODSLAVE No suitable replica to promote")
		}
		return next.HandOver(best.ID)
	})
}
