package pubsub

import (
	"maps"
	"slices"
	"sync"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// space is one of the separate sets of names that a client can subscribe to.
type space uint8

const (
	channels space = iota
	patterns
	shardChannels
	spaces
)

// subscriptionBytes is about what a subscription costs beside its name.
const subscriptionBytes = 192

// A directory with room for worthShrinking topics is rebuilt once it is this many times too large.
const worthShrinking, shrinkFactor = 4096, 16

// topic is a channel or pattern that has subscribers.
type topic struct {
	name    []byte
	members []*subscription
	index   int // in its directory's list
}

// subscription ties a session to a topic.
type subscription struct {
	session *session.Session
	topic   *topic
	index   int // among the topic's members
}

// directory holds the topics of a space. Publishing walks the list of patterns.
type directory struct {
	byName map[string]*topic
	list   []*topic
}

// subscriber is a session's side of its subscriptions.
type subscriber struct {
	joined [spaces]map[string]*subscription
	bytes  int64
}

// hub holds every subscription.
type hub struct {
	subscribers session.Attachment[subscriber]

	mu          sync.Mutex
	directories [spaces]directory
	relay       func(channel, message []byte)
	encoded     resp.Writer // the message being sent
	// audience, during DeliverTo, chooses among the subscribers.
	audience func(*session.Session) bool
	channel  []byte // the name of a notification's channel
}

func newHub(e *engine.Engine) *hub {
	h := new(hub)
	for in := range spaces {
		h.directories[in].byName = map[string]*topic{}
	}
	h.subscribers = session.NewAttachment(e.Sessions, func(s *session.Session, sub *subscriber) {
		h.mu.Lock()
		defer h.mu.Unlock()
		for in := range spaces {
			for name := range sub.joined[in] {
				h.leave(sub, in, name)
			}
		}
		s.SetSubscriptions(0)
	})
	return h
}

// join needs h.mu.
func (h *hub) join(s *session.Session, sub *subscriber, in space, name string) {
	if sub.joined[in][name] != nil {
		return
	}
	d := &h.directories[in]
	t := d.byName[name]
	if t == nil {
		t = &topic{name: []byte(name), index: len(d.list)}
		d.byName[name] = t
		d.list = append(d.list, t)
	}
	if sub.joined[in] == nil {
		sub.joined[in] = map[string]*subscription{}
	}
	member := &subscription{session: s, topic: t, index: len(t.members)}
	sub.joined[in][name] = member
	t.members = append(t.members, member)
	sub.bytes += cost(len(name))
	s.Keep(cost(len(name)))
}

// leave needs h.mu.
func (h *hub) leave(sub *subscriber, in space, name string) {
	member := sub.joined[in][name]
	if member == nil {
		return
	}
	delete(sub.joined[in], name)
	sub.bytes -= cost(len(name))
	member.session.Keep(-cost(len(name)))
	if len(sub.joined[in]) == 0 {
		sub.joined[in] = nil
	}
	t := member.topic
	t.members[len(t.members)-1].index = member.index
	t.members = fillGap(t.members, member.index)
	if len(t.members) > 0 {
		return
	}
	d := &h.directories[in]
	d.list[len(d.list)-1].index = t.index
	d.list = fillGap(d.list, t.index)
	delete(d.byName, name)
	// Neither a slice nor a map gives back the room that it once needed.
	if cap(d.list) > worthShrinking && len(d.list) < cap(d.list)/shrinkFactor {
		d.list = slices.Clone(d.list)
		d.byName = maps.Collect(maps.All(d.byName))
	}
}

// cost counts a name twice: as a topic's and as a key of the maps.
func cost(nameBytes int) int64 { return subscriptionBytes + 2*int64(nameBytes) }

// fillGap removes an element by moving the last one into its place.
func fillGap[T any](list []*T, i int) []*T {
	last := len(list) - 1
	list[i] = list[last]
	list[last] = nil
	return list[:last]
}

// Counts is how many subscriptions of each kind a session has.
type Counts struct {
	Channels, Patterns, ShardChannels int
}

// CountsOf describes a session. The caller must hold all shards, unless it is its own.
func CountsOf(s *session.Session) Counts {
	sub := session.Attached[subscriber](s)
	if sub == nil {
		return Counts{}
	}
	return Counts{len(sub.joined[channels]), len(sub.joined[patterns]), len(sub.joined[shardChannels])}
}

// AnySubscription reports whether a session has a channel or pattern that passes a
// test.
func AnySubscription(_ *engine.Exclusive, s *session.Session, test func(name []byte, isPattern bool) bool) bool {
	sub := session.Attached[subscriber](s)
	if sub == nil {
		return false
	}
	for in := range spaces {
		for name := range sub.joined[in] {
			if test([]byte(name), in == patterns) {
				return true
			}
		}
	}
	return false
}
