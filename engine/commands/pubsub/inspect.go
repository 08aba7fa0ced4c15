package pubsub

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/glob"
)

func (h *hub) list(in space) engine.Handler {
	return func(c *engine.Call) error {
		if len(c.Args) > 3 {
			return c.SubcommandError()
		}
		if len(c.Args) == 3 {
			if err := glob.Check(c.Args[2]); err != nil {
				return err
			}
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		mark, n := c.Reply.Mark(), 0
		for _, t := range h.directories[in].list {
			if len(c.Args) == 2 || glob.Match(c.Args[2], t.name) {
				c.Reply.Bulk(t.name)
				n++
			}
		}
		return c.Reply.ArrayAt(mark, n)
	}
}

func (h *hub) countSubscribers(in space) engine.Handler {
	return func(c *engine.Call) error {
		h.mu.Lock()
		defer h.mu.Unlock()
		c.Reply.Array(2 * len(c.Args[2:]))
		for _, name := range c.Args[2:] {
			n := 0
			if t := h.directories[in].byName[string(name)]; t != nil {
				n = len(t.members)
			}
			c.Reply.Bulk(name)
			c.Reply.Count(n)
		}
		return nil
	}
}

func (h *hub) countPatterns(c *command.Call) error { return c.Reply.Count(h.topics(patterns)) }

func (h *hub) topics(in space) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.directories[in].list)
}

func (h *hub) info(_ *engine.Exclusive, info *engine.Info) {
	info.Add("pubsub_channels", h.topics(channels))
	info.Add("pubsub_patterns", h.topics(patterns))
	info.Add("pubsubshard_channels", h.topics(shardChannels))
}
