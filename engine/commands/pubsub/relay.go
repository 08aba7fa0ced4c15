package pubsub

import (
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// Relay implements engine.Channels, as the two methods that follow do.
func (h *hub) Relay(send func(channel, message []byte)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.relay = send
}

func (h *hub) Deliver(c *engine.Call, channel, message []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.publish(c, channels, channel, message)
}

func (h *hub) DeliverTo(c *engine.Call, test func(*session.Session) bool, channel, message []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.audience = test
	defer func() { h.audience = nil }()
	h.publish(c, channels, channel, message)
}

func (h *hub) EndShardChannels(c *engine.Exclusive, test func(channel []byte) bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	notice := envelope("3\r\n$12\r\nsunsubscribe\r\n")
	var body resp.Writer
	for _, t := range slices.Clone(h.directories[shardChannels].list) {
		if !test(t.name) {
			continue
		}
		for len(t.members) > 0 {
			s := t.members[0].session
			sub := h.subscribers.Get(s)
			h.leave(sub, shardChannels, string(t.name))
			body.Reset()
			body.Bulk(t.name)
			body.Count(sub.count(shardChannels))
			notice.Body = body.Buf
			// A client that is told of this may send an ordinary command at once.
			s.EndSubscriptions(sub.count(channels)+sub.count(shardChannels), func() { c.Deliver(s, &notice) })
		}
	}
}
