package pubsub

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/engine/session"
)

// maxScratchBytes is the largest buffer that the hub keeps between messages.
const maxScratchBytes = 1 << 20

// envelopes holds how the messages of each space start. The protocols differ only
// there, so the rest is encoded once for all receivers.
var envelopes = [spaces]session.Message{
	channels:      envelope("3\r\n$7\r\nmessage\r\n"),
	patterns:      envelope("4\r\n$8\r\npmessage\r\n"),
	shardChannels: envelope("3\r\n$8\r\nsmessage\r\n"),
}

func envelope(start string) session.Message {
	return session.Message{Head2: []byte("*" + start), Head3: []byte(">" + start)}
}

func (h *hub) publisher(in space) engine.Handler {
	return func(c *engine.Call) error {
		h.mu.Lock()
		defer h.mu.Unlock()
		if in == channels && h.relay != nil {
			if !c.Replaying() {
				h.relay(c.Args[1], c.Args[2])
			}
		} else if c.Engine.HasReplicas.Load() {
			c.Log(c.Args...)
		}
		return c.Reply.Count(h.publish(c, in, c.Args[1], c.Args[2]))
	}
}

// publish needs h.mu. It returns the number of subscriptions that it reached.
func (h *hub) publish(c *engine.Call, in space, channel, payload []byte) (reached int) {
	if t := h.directories[in].byName[string(channel)]; t != nil {
		reached = h.send(c, in, t, channel, payload)
	}
	if in == channels {
		for _, t := range h.directories[patterns].list {
			if glob.Match(t.name, channel) {
				reached += h.send(c, patterns, t, channel, payload)
			}
		}
	}
	return reached
}

func (h *hub) send(c *engine.Call, in space, t *topic, channel, payload []byte) (reached int) {
	out := &h.encoded
	out.Reset()
	if in == patterns {
		out.Bulk(t.name)
	}
	out.Bulk(channel)
	out.Bulk(payload)
	message := envelopes[in]
	message.Body = out.Buf
	for _, member := range t.members {
		// A killed session keeps its subscriptions for a moment longer.
		if !member.session.Killed() && (h.audience == nil || h.audience(member.session)) {
			c.Deliver(member.session, &message)
			reached++
		}
	}
	out.Buf = scratch(out.Buf)
	return reached
}

// scratch empties a buffer for its next use, or drops it if it has grown large.
func scratch(buf []byte) []byte {
	if cap(buf) > maxScratchBytes {
		return nil
	}
	return buf[:0]
}
