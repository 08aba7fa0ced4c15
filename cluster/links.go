package cluster

import (
	"slices"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// links lists only the connections that this node has made. One that another has made does not say which node that is.
func (n *Node) links(c *command.Call) error {
	m, out := n.shown(), c.Reply
	links := slices.DeleteFunc(n.Bus.Links(), func(link bus.Link) bool { return link.Node == n.ID || m.Node(link.Node) == nil })
	text := func(name, value string) { out.String(name); out.String(value) }
	number := func(name string, value int64) { out.String(name); out.Int(value) }
	out.Array(len(links))
	for _, link := range links {
		events := "r"
		if link.UnsentBytes > 0 {
			events = "rw"
		}
		out.Map(6)
		text("direction", "to")
		text("node", link.Node)
		number("create-time", link.Created.UnixMilli())
		text("events", events)
		number("send-buffer-allocated", int64(link.BufferBytes))
		number("send-buffer-used", int64(link.UnsentBytes))
	}
	return nil
}

// countFailureReports answers 1 for a node that is down, since only the leader's word counts.
func (n *Node) countFailureReports(c *command.Call) error {
	node := n.shown().Node(string(c.Args[2]))
	if node == nil {
		return resp.Errorf("ERR Unknown node %.60s", c.Args[2])
	}
	return c.Reply.Bit(node.Down)
}
