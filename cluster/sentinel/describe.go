package sentinel

import (
	"fmt"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

// describe writes a node's fields, with more as names and values in turn. All are texts. Those about
// a Sentinel's own links are there for clients that expect them, with the values of an idle link.
func (v view) describe(out *resp.Writer, n *layout.Node, name string, port int, flags string, more ...any) {
	fields := append([]any{
		"name", name, "ip", v.host(n), "port", port, "runid", n.ID, "flags", flags,
		"link-pending-commands", 0, "link-refcount", 1, "last-ping-sent", 0, "last-ok-ping-reply", 0, "last-ping-reply", 0,
		"down-after-milliseconds", v.Policy.Timeout.Milliseconds(),
	}, more...)
	out.Map(len(fields) / 2)
	for _, field := range fields {
		out.String(fmt.Sprint(field))
	}
}

func flagsOf(role string, down bool) string {
	if down {
		return "s_down," + role + ",disconnected"
	}
	return role
}

func (v view) others(of string) []layout.Node {
	return slices.DeleteFunc(slices.Clone(v.Nodes), func(n layout.Node) bool { return n.ID == of })
}

func (v view) replicaNodes() []layout.Node {
	return slices.DeleteFunc(v.others(v.head.ID), func(n layout.Node) bool { return !v.group.Has(n.ID) })
}

func (v view) otherSentinels() []layout.Node {
	return slices.DeleteFunc(v.others(v.node.ID), func(n layout.Node) bool { return v.sentinelPort(&n) == 0 })
}

func (v view) quorum() int { return len(v.Voters)/2 + 1 }

func (v view) primaries(c *engine.Call) error {
	c.Reply.Array(1)
	return v.primary(c)
}

func (v view) primary(c *engine.Call) error {
	flags := flagsOf("master", v.headIsDown())
	// A client whose connection has just broken asks at once. Without this flag node-redis goes back to the dead primary, for good.
	if !v.headIsDown() && v.node.Unlinked() {
		flags += ",disconnected"
	}
	if v.group.Primary == "" {
		flags += ",o_down,failover_in_progress"
	}
	v.describe(c.Reply, v.head, v.name.Get(), v.head.ClientPort(v.tls), flags,
		"info-refresh", 0, "role-reported", "master", "role-reported-time", 0, "config-epoch", v.group.Epoch,
		"num-slaves", len(v.replicaNodes()), "num-other-sentinels", len(v.otherSentinels()), "quorum", v.quorum(),
		"failover-timeout", 2*v.Policy.Timeout.Milliseconds(), "parallel-syncs", len(v.replicaNodes()))
	return nil
}

// replicas shows one that has yet to catch up as disconnected, so that clients do not read from it.
func (v view) replicas(c *engine.Call) error {
	nodes := v.replicaNodes()
	c.Reply.Array(len(nodes))
	for _, n := range nodes {
		behind, link := n.Down || !slices.Contains(v.group.Members, n.ID), "ok"
		if behind || v.group.Primary == "" {
			link = "err"
		}
		v.describe(c.Reply, &n, v.nameOf(&n), n.ClientPort(v.tls), flagsOf("slave", behind),
			"info-refresh", 0, "role-reported", "slave", "role-reported-time", 0, "master-link-down-time", 0, "master-link-status", link,
			"master-host", v.host(v.head), "master-port", v.port(v.head), "slave-priority", n.Priority,
			"slave-repl-offset", 0, "replica-announced", 1)
	}
	return nil
}

func (v view) sentinels(c *engine.Call) error {
	nodes := v.otherSentinels()
	c.Reply.Array(len(nodes))
	for _, n := range nodes {
		v.describe(c.Reply, &n, n.ID, v.sentinelPort(&n), flagsOf("sentinel", n.Down),
			"last-hello-message", 0, "voted-leader", "?", "voted-leader-epoch", 0)
	}
	return nil
}
