package sentinel

import (
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
)

func words(texts ...string) string { return strings.Join(texts, " ") }

func (v view) place(n *layout.Node) string { return words(v.host(n), v.port(n)) }

// instance names a node as Sentinel's events do.
func (v view) instance(n *layout.Node) string {
	if n.ID == v.head.ID {
		return words("master", v.name.Get(), v.place(n))
	}
	return words("slave", v.nameOf(n), v.place(n), "@", v.name.Get(), v.place(v.head))
}

// announce tells this node's subscribers of a change. Every node does, so nothing is relayed.
func (s *sentinel) announce(before, after *layout.Map) {
	was, wasSingle := s.viewOf(before)
	now, single := s.viewOf(after)
	if !wasSingle || !single {
		return
	}
	for _, tls := range []bool{false, true} {
		was.tls, now.tls = tls, tls
		events, hears := eventsBetween(was, now), func(session *session.Session) bool { return session.Peer.TLS == tls }
		if s.engine.IsSentinel {
			events = slices.Concat(failoverEvents(was, now), events, sentinelEvents(was, now))
		}
		s.engine.OnShard(0, func(c *engine.Call) {
			for _, event := range events {
				s.engine.Services.Channels.DeliverTo(c, hears, []byte(event[0]), []byte(event[1]))
			}
		}, nil)
	}
	if !s.engine.IsSentinel && was.head.ID == s.node.ID && now.head.ID != s.node.ID {
		s.sendClientsAway()
	}
}

// eventsBetween returns the channel and the message of each event.
func eventsBetween(was, now view) (events [][2]string) {
	if was.head.Address() != now.head.Address() {
		events = append(events, [2]string{"+switch-master", words(now.name.Get(), was.place(was.head), now.place(now.head))})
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
	return events
}

// failoverEvents are the steps that lead up to +switch-master.
func failoverEvents(was, now view) (events [][2]string) {
	primary := was.instance(was.head)
	if was.group.Primary != "" && now.group.Primary == "" {
		if now.head.Down {
			events = append(events, [2]string{"+odown", fmt.Sprintf("%s #quorum %d/%[2]d", primary, now.quorum())})
		}
		events = append(events, [2]string{"+try-failover", primary})
	}
	if was.group.Epoch != now.group.Epoch {
		events = append(events, [2]string{"+new-epoch", fmt.Sprint(now.group.Epoch)})
	}
	switch {
	case was.head.ID != now.head.ID:
		events = append(events, [2]string{"+promoted-slave", was.instance(now.head)}, [2]string{"+failover-end", primary})
	case was.group.Primary == "" && now.group.Primary != "":
		events = append(events, [2]string{"-odown", primary})
	}
	return events
}

// sentinelEvents tell of the other nodes' Sentinel ports.
func sentinelEvents(was, now view) (events [][2]string) {
	for _, n := range now.otherSentinels() {
		instance := words("sentinel", n.ID, now.host(&n), fmt.Sprint(now.sentinelPort(&n)), "@", now.name.Get(), now.place(now.head))
		switch old := was.Node(n.ID); {
		case old == nil || was.sentinelPort(old) != now.sentinelPort(&n):
			events = append(events, [2]string{"+sentinel", instance})
		case n.Down && !old.Down:
			events = append(events, [2]string{"+sdown", instance})
		case old.Down && !n.Down:
			events = append(events, [2]string{"-sdown", instance})
		}
	}
	return events
}

// sendClientsAway closes the connections to a former primary, since some clients look for
// the new one only then. Subscribers can stay: they get every node's messages.
func (s *sentinel) sendClientsAway() {
	for _, session := range s.engine.Sessions.All() {
		if peer := session.Peer; !peer.Trusted && !peer.Gateway && !session.Replays && !session.Fed() && !session.Listening() {
			session.Drain()
		}
	}
}
