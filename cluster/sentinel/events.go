package sentinel

import (
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
)

func words(texts ...string) string { return strings.Join(texts, " ") }

func place(n *layout.Node) string { return words(n.Host, strconv.Itoa(n.Port)) }

// instance names a node as Sentinel's events do.
func (v view) instance(n *layout.Node) string {
	if n.ID == v.head.ID {
		return words("master", v.name.Get(), place(n))
	}
	return words("slave", n.Address(), place(n), "@", v.name.Get(), place(v.head))
}

// announce tells this node's subscribers of a change. Every node does, so nothing is relayed.
func (s *sentinel) announce(before, after *layout.Map) {
	was, wasSingle := s.viewOf(before)
	now, single := s.viewOf(after)
	if !wasSingle || !single {
		return
	}
	var events [][2]string
	if place(was.head) != place(now.head) {
		events = append(events, [2]string{"+switch-master", words(s.name.Get(), place(was.head), place(now.head))})
	}
	for i := range now.Nodes {
		n := &now.Nodes[i]
		if old := was.Node(n.ID); old != nil && old.Down != n.Down {
			events = append(events, [2]string{map[bool]string{true: "+sdown", false: "-sdown"}[n.Down], now.instance(n)})
		}
		joined := !slices.Contains(was.group.Members, n.ID) || n.ID == was.head.ID
		if joined && n.ID != now.head.ID && slices.Contains(now.group.Members, n.ID) {
			events = append(events, [2]string{"+slave", now.instance(n)})
		}
	}
	s.engine.OnShard(0, func(c *engine.Call) {
		for _, event := range events {
			s.engine.Channels.Deliver(c, []byte(event[0]), []byte(event[1]))
		}
	}, nil)
	if was.head.ID == s.node.ID && now.head.ID != s.node.ID {
		s.sendClientsAway()
	}
}

// sendClientsAway closes the connections to a former primary, since some clients look for
// the new one only then. Subscribers can stay: they get every node's messages.
func (s *sentinel) sendClientsAway() {
	for _, session := range s.engine.Sessions() {
		if peer := session.Peer; !peer.Trusted && !peer.Gateway && !session.Replays() && !session.Fed() && !session.Listening() {
			session.Drain()
		}
	}
}
