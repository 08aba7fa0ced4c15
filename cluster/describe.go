package cluster

import (
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/planner"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// shown returns the map to describe. Until the node has joined, that is itself alone.
func (n *Node) shown() *layout.Map {
	if m := n.Map(); m != nil && m.Node(n.ID) != nil {
		return m
	}
	return &layout.Map{Nodes: []layout.Node{{Contact: n.contact}}}
}

// primaryAndReplicas returns a group's primary, or its last one, and then its replicas.
func primaryAndReplicas(m *layout.Map, g *layout.Group) (nodes []*layout.Node) {
	for _, id := range g.Nodes() {
		if node := m.Node(id); node != nil && id == g.Head() {
			nodes = slices.Insert(nodes, 0, node)
		} else if node != nil {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// isUp reports whether this node would serve, or redirect, every slot that it should.
func (n *Node) isUp(m *layout.Map) bool {
	inTouch, _ := n.leaderContact()
	return inTouch && len(m.Groups) > 0 && n.Acted() != nil && (m.Covered() || !n.fullCoverage.Get())
}

func (n *Node) clusterInfo(c *command.Call) error {
	m, state, ownEpoch := n.shown(), "fail", uint64(0)
	if n.isUp(m) {
		state = "ok"
	}
	var assigned, failed, size int
	for i := range m.Groups {
		g := &m.Groups[i]
		slots := g.Slots.Len()
		assigned += slots
		size += min(slots, 1)
		if g.Primary == "" {
			failed += slots
		}
		if g.Has(n.ID) {
			ownEpoch = g.Epoch
		}
	}
	var info engine.Info
	info.Add("cluster_state", state)
	info.Add("cluster_slots_assigned", assigned)
	info.Add("cluster_slots_ok", assigned-failed)
	info.Add("cluster_slots_pfail", 0)
	info.Add("cluster_slots_fail", failed)
	info.Add("cluster_known_nodes", len(m.Nodes))
	info.Add("cluster_size", size)
	info.Add("cluster_current_epoch", m.Epoch)
	info.Add("cluster_my_epoch", ownEpoch)
	n.addActivity(&info, m)
	return c.Reply.Text(string(info.Text))
}

// awaitsSpare reports whether a group is short, and a node is about to fill it.
func awaitsSpare(m *layout.Map, g *layout.Group) bool {
	return (m.Policy.Single || len(g.Nodes()) <= m.Policy.Replicas) &&
		slices.ContainsFunc(m.Nodes, func(n layout.Node) bool { return !n.Down && !n.Draining && m.GroupOf(n.ID) == nil })
}

// addActivity writes the fields that Redis does not have.
func (n *Node) addActivity(info *engine.Info, m *layout.Map) {
	unsteady, isUp := 0, func(id string) bool { return m.Node(id) != nil && !m.Node(id).Down }
	for i := range m.Groups {
		g := &m.Groups[i]
		swaps := m.Swap != nil && (m.Swap.Crowded == g.ID || m.Swap.Other == g.ID)
		changesMembers := len(g.Unsettled) > 0 || slices.ContainsFunc(g.Learners, isUp) || awaitsSpare(m, g) || swaps
		if g.Primary == "" || g.Successor != "" || g.Retiring || changesMembers {
			unsteady++
		}
	}
	info.Add("cluster_groups", len(m.Groups))
	info.Add("cluster_groups_unsteady", unsteady)
	balanced := 0
	if len(m.Groups) > 0 && len(planner.Balance(m)) == 0 {
		balanced = 1
	}
	info.Add("cluster_balanced", balanced)
	info.Add("cluster_voters", len(m.Voters))
	info.Add("cluster_leader", n.Leader())
	info.Add("cluster_moves_active", len(m.Moves))
	info.Add("cluster_moves_done", m.MovesDone)
	info.Add("cluster_moves_aborted", m.MovesAborted)
	for _, reason := range []layout.Reason{layout.Silent, layout.Restarted, layout.Planned} {
		info.Add("cluster_failovers_"+string(reason), m.Failovers[reason])
	}
}

func (n *Node) registerInfo() {
	n.engine.AddInfo("Server", func(_ *engine.Exclusive, info *engine.Info) {
		if n.engine.Routing() != nil {
			info.Add("redis_mode", "cluster")
		}
		// Valkey's clients choose the replica to read from by this.
		if zone := strings.Join(strings.Fields(n.zone.Get()), " "); zone != "" {
			info.Add("availability_zone", zone)
		}
	})
	n.engine.AddInfo("Cluster", func(_ *engine.Exclusive, info *engine.Info) {
		if n.engine.Routing() != nil {
			info.Add("cluster_enabled", 1)
		}
		if n.started() != nil {
			n.addActivity(info, n.shown())
		}
	})
}

func (n *Node) line(c *engine.Call, m *layout.Map, node *layout.Node) string {
	flags, primary, link, epoch, slots := "master", "-", "connected", uint64(0), ""
	if g := m.GroupOf(node.ID); g != nil && g.Head() != node.ID {
		flags, primary, epoch = "slave", g.Head(), g.Epoch
	} else if g != nil {
		epoch, slots = g.Epoch, " "+g.Slots.String()
	}
	if node.ID == n.ID {
		flags, node = "myself,"+flags, &layout.Node{Contact: n.contact} // the map may still have its last address
	} else if node.Down {
		flags, link = flags+",fail", "disconnected"
	}
	port := node.ClientPort(c.Session().Peer.TLS)
	address := fmt.Sprintf("%s:%d@%d", node.Host, port, node.BusPort)
	if hostname := n.AnnouncementOf(node).Hostname; hostname != "" {
		address += "," + hostname
	}
	return strings.TrimSpace(fmt.Sprintf("%s %s %s %s 0 0 %d %s%s", node.ID, address, flags, primary, epoch, link, slots))
}

func (n *Node) nodes(c *engine.Call) error {
	var text strings.Builder
	m := n.shown()
	for i := range m.Nodes {
		text.WriteString(n.line(c, m, &m.Nodes[i]) + "\n")
	}
	return c.Reply.Text(text.String())
}

func (n *Node) replicasOf(c *engine.Call) error {
	m, id := n.shown(), string(c.Args[2])
	if m.Node(id) == nil {
		return resp.Errorf("ERR Unknown node %.60s", id)
	}
	var lines []string
	if g := m.GroupOf(id); g != nil && g.Head() != id {
		return resp.Error("ERR The specified node is not a master")
	} else if g != nil {
		for _, node := range primaryAndReplicas(m, g)[1:] {
			lines = append(lines, n.line(c, m, node))
		}
	}
	return c.Reply.Strings(lines...)
}

func (n *Node) myShardID(c *command.Call) error {
	if g := n.shown().GroupOf(n.ID); g != nil {
		return c.Reply.String(fmt.Sprintf("%040x", g.ID))
	}
	return c.Reply.String(n.ID)
}

func (n *Node) slots(c *engine.Call) error {
	type owned struct {
		slot.Range
		nodes []*layout.Node
	}
	var ranges []owned
	m, out := n.shown(), c.Reply
	for i := range m.Groups {
		g := &m.Groups[i]
		// Clients read from the replicas that are listed.
		nodes := slices.DeleteFunc(primaryAndReplicas(m, g), func(node *layout.Node) bool {
			return node.ID != g.Head() && (node.Down || !slices.Contains(g.Members, node.ID))
		})
		for _, r := range g.Slots.Ranges() {
			if m.Node(g.Head()) != nil {
				ranges = append(ranges, owned{r, nodes})
			}
		}
	}
	slices.SortFunc(ranges, func(a, b owned) int { return int(a.First) - int(b.First) })
	out.Array(len(ranges))
	for _, r := range ranges {
		out.Array(2 + len(r.nodes))
		out.Int(int64(r.First))
		out.Int(int64(r.Last))
		for _, node := range r.nodes {
			n.describeInSlots(out, node, c.Session().Peer.TLS)
		}
	}
	return nil
}

// describeInSlots writes a node's endpoint, and then whichever of its address and its hostname that is not.
func (n *Node) describeInSlots(out *resp.Writer, node *layout.Node, tls bool) {
	endpoint := n.endpointOf(node)
	out.Array(4)
	if endpoint == "" {
		out.Null()
	} else {
		out.String(endpoint)
	}
	out.Count(node.ClientPort(tls))
	out.String(node.ID)
	var others []string
	if n.endpointType.Get() != byIP {
		others = append(others, "ip", node.Host)
	}
	if hostname := n.AnnouncementOf(node).Hostname; hostname != "" && n.endpointType.Get() != byHostname {
		others = append(others, "hostname", hostname)
	}
	out.Map(len(others) / 2)
	for _, text := range others {
		out.String(text)
	}
}

func (n *Node) shards(c *command.Call) error {
	m, out := n.shown(), c.Reply
	text := func(name, value string) { out.String(name); out.String(value) }
	number := func(name string, value int64) { out.String(name); out.Int(value) }
	out.Array(len(m.Groups))
	for i := range m.Groups {
		g := &m.Groups[i]
		ranges, nodes := g.Slots.Ranges(), primaryAndReplicas(m, g)
		out.Map(2)
		out.String("slots")
		out.Array(2 * len(ranges))
		for _, r := range ranges {
			out.Int(int64(r.First))
			out.Int(int64(r.Last))
		}
		out.String("nodes")
		out.Array(len(nodes))
		for _, node := range nodes {
			role, health, offset := "replica", "online", int64(0)
			if node.ID == g.Head() {
				role = "master"
			}
			if node.Down {
				health = "fail"
			} else if !slices.Contains(g.Members, node.ID) {
				health = "loading"
			}
			if node.ID == n.ID {
				offset = n.currentReport().Offset
			}
			// Here, as in Redis, the client gets both ports and chooses.
			hasBoth := node.ClientPort(true) != node.ClientPort(false)
			fields, hostname := 7, n.AnnouncementOf(node).Hostname
			if hasBoth {
				fields++
			}
			if hostname != "" {
				fields++
			}
			out.Map(fields)
			text("id", node.ID)
			number("port", int64(node.ClientPort(false)))
			if hasBoth {
				number("tls-port", int64(node.ClientPort(true)))
			}
			text("ip", node.Host)
			text("endpoint", n.endpointOf(node))
			if hostname != "" {
				text("hostname", hostname)
			}
			text("role", role)
			number("replication-offset", offset)
			text("health", health)
		}
	}
	return nil
}
