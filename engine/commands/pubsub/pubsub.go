// Package pubsub has publish and subscribe, and keyspace notifications.
//
// Channels belong to no shard. One hub, under one lock, holds every subscription,
// and a message joins the queues of all its receivers while that lock is held. So
// all subscribers see messages in one order, and a subscription that has been
// removed can get no more. The lock is never held across I/O: a receiver's own loop
// writes its queue out, and a receiver that falls too far behind is closed.
package pubsub

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
)

// Register adds the commands, the setting notify-keyspace-events and the lines of INFO.
func Register(e *engine.Engine) {
	const (
		open    = command.PubSub | command.Loading | command.Stale
		session = open | command.NoScript | command.Subscribed
		send    = open | command.Fast | command.MayReplicate
	)
	h := newHub(e)
	e.Services.Channels = h
	e.Commands.Register(command.Family{Name: "pubsub"},
		&command.Row{Name: "subscribe", Arity: -2, Flags: session | command.IrregularReply, Class: command.SessionState, Channels: command.AllChannels, Run: engine.Handle(h.subscribe(channels)),
			Syntax: "channel [channel ...]", Summary: "Listens to channels."},
		&command.Row{Name: "psubscribe", Arity: -2, Flags: session | command.IrregularReply, Class: command.SessionState, Channels: command.AllPatterns, Run: engine.Handle(h.subscribe(patterns)),
			Syntax: "pattern [pattern ...]", Summary: "Listens to every channel whose name matches a pattern."},
		&command.Row{Name: "ssubscribe", Arity: -2, Flags: session | command.IrregularReply, Class: command.SessionState, ShardChannels: command.AllKeys, Channels: command.AllChannels, Run: engine.Handle(h.subscribe(shardChannels)),
			Syntax: "shardchannel [shardchannel ...]", Summary: "Listens to shard channels."},
		&command.Row{Name: "unsubscribe", Arity: -1, Flags: session | command.IrregularReply, Class: command.SessionState, Run: engine.Handle(h.unsubscribe(channels)),
			Syntax: "[channel [channel ...]]", Summary: "Stops listening to some channels, or to all."},
		&command.Row{Name: "punsubscribe", Arity: -1, Flags: session | command.IrregularReply, Class: command.SessionState, Run: engine.Handle(h.unsubscribe(patterns)),
			Syntax: "[pattern [pattern ...]]", Summary: "Stops listening to some patterns, or to all."},
		&command.Row{Name: "sunsubscribe", Arity: -1, Flags: session | command.IrregularReply, Class: command.SessionState, ShardChannels: command.AllKeys, Run: engine.Handle(h.unsubscribe(shardChannels)),
			Syntax: "[shardchannel [shardchannel ...]]", Summary: "Stops listening to some shard channels, or to all."},
		&command.Row{Name: "publish", Arity: 3, Flags: send, Channels: command.FirstChannel, Proxy: command.ProxyAnyNode, Run: engine.Handle(h.publisher(channels)),
			Syntax: "channel message", Summary: "Sends a message to a channel, and returns how many subscriptions got it."},
		&command.Row{Name: "spublish", Arity: 3, Flags: send, ShardChannels: command.FirstKey, Channels: command.FirstChannel, Run: engine.Handle(h.publisher(shardChannels)),
			Syntax: "shardchannel message", Summary: "Sends a message to a shard channel, and returns how many subscriptions got it."},
		&command.Row{Name: "pubsub", Arity: -2, Summary: "Inspects subscriptions.", Subcommands: []*command.Row{
			{Name: "channels", Arity: -2, Flags: open, Run: engine.Handle(h.list(channels)),
				Syntax: "[pattern]", Summary: "Lists the channels that have subscribers."},
			{Name: "shardchannels", Arity: -2, Flags: open, Run: engine.Handle(h.list(shardChannels)),
				Syntax: "[pattern]", Summary: "Lists the shard channels that have subscribers."},
			{Name: "numsub", Arity: -2, Flags: open, Run: engine.Handle(h.countSubscribers(channels)),
				Syntax: "[channel [channel ...]]", Summary: "Counts the subscribers of each channel."},
			{Name: "shardnumsub", Arity: -2, Flags: open, Run: engine.Handle(h.countSubscribers(shardChannels)),
				Syntax: "[shardchannel [shardchannel ...]]", Summary: "Counts the subscribers of each shard channel."},
			{Name: "numpat", Arity: 2, Flags: open, Run: h.countPatterns,
				Summary: "Counts the different patterns that have subscribers."},
		}},
	)
	e.AddInfo("Stats", h.info)
	registerNotifications(e, h)
}
