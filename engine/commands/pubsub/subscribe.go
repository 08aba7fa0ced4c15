package pubsub

import (
	"maps"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const errTooManySubscriptions = resp.Error("ERR the subscriptions of this client would take more memory than client-query-buffer-limit")

func (h *hub) subscribe(in space) engine.Handler {
	return func(c *engine.Call) error {
		sub := h.subscribers.Ensure(c.Session())
		bytes := sub.bytes
		for _, name := range c.Args[1:] {
			if in == patterns {
				if err := glob.Check(name); err != nil {
					return err
				}
			}
			if sub.joined[in][string(name)] == nil {
				bytes += cost(len(name))
			}
		}
		if bytes > c.Engine.Sessions.Settings.QueryBufferLimit.Get() {
			return errTooManySubscriptions
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		for _, name := range c.Args[1:] {
			h.join(c.Session(), sub, in, string(name))
			sub.confirm(c, in, name)
		}
		sub.publishCount(c.Session())
		return nil
	}
}

func (h *hub) unsubscribe(in space) engine.Handler {
	return func(c *engine.Call) error {
		sub, names := h.subscribers.Ensure(c.Session()), c.Args[1:]
		if len(names) == 0 {
			names = make([][]byte, 0, len(sub.joined[in]))
			for _, name := range slices.Sorted(maps.Keys(sub.joined[in])) {
				names = append(names, []byte(name))
			}
		}
		if len(names) == 0 {
			c.Reply.Push(3)
			c.Reply.String(c.Command.Name)
			c.Reply.Null()
			return c.Reply.Count(sub.count(in))
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		mark := c.Reply.Mark()
		for _, name := range names {
			h.leave(sub, in, string(name))
			sub.confirm(c, in, name)
		}
		sub.publishCount(c.Session())
		// No more messages can be queued for these names. Those already queued must precede the confirmation.
		return c.Reply.Before(mark, c.FlushPushes)
	}
}

func (sub *subscriber) confirm(c *engine.Call, in space, name []byte) {
	c.Reply.Push(3)
	c.Reply.String(c.Command.Name)
	c.Reply.Bulk(name)
	c.Reply.Count(sub.count(in))
}

// count is the figure in a confirmation: shard channels are counted apart.
func (sub *subscriber) count(in space) int {
	if in == shardChannels {
		return len(sub.joined[shardChannels])
	}
	return len(sub.joined[channels]) + len(sub.joined[patterns])
}

func (sub *subscriber) publishCount(s *session.Session) {
	s.SetSubscriptions(sub.count(channels) + sub.count(shardChannels))
}
