package sentinel

import (
	"fmt"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

// describe writes a node's fields, with more as names and values in turn. All are texts.
func (v view) describe(out *resp.Writer, n *layout.Node, name, flags string, more ...any) {
	fields := append([]any{
		"name", name, "ip", n.Host, "port", v.port(n), "runid", n.ID, "flags", flags,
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

func (v view) primaries(c *engine.Call) error {
	c.Reply.Array(1)
	return v.primary(c)
}

func (v view) primary(c *engine.Call) error {
	flags := flagsOf("master", v.head.Down || v.group.Primary == "" || v.cutOff)
	if v.group.Primary == "" {
		flags += ",o_down,failover_in_progress"
	}
	v.describe(c.Reply, v.head, v.name.Get(), flags, "role-reported", "master", "config-epoch", v.group.Epoch,
		"num-slaves", len(v.replicaNodes()), "num-other-sentinels", len(v.Nodes)-1, "quorum", len(v.Voters)/2+1)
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
		v.describe(c.Reply, &n, v.nameOf(&n), flagsOf("slave", behind), "role-reported", "slave", "master-link-status", link,
			"master-host", v.head.Host, "master-port", v.port(v.head), "slave-priority", n.Priority)
	}
	return nil
}

func (v view) sentinels(c *engine.Call) error {
	nodes := v.others(v.node.ID)
	c.Reply.Array(len(nodes))
	for _, n := range nodes {
		v.describe(c.Reply, &n, n.ID, flagsOf("sentinel", n.Down))
	}
	return nil
}
