package engine

// Channels is publish and subscribe, for a layer that carries it between servers.
type Channels interface {
	// Relay has each message of PUBLISH passed to a function, in the order in which
	// subscribers get them, in place of being logged for replicas. It must not block, or
	// keep the bytes. Call Relay before any client is served.
	Relay(send func(channel, message []byte))
	// Deliver gives a message to this server's subscribers alone.
	Deliver(c *Call, channel, message []byte)
	// DeliverTo is Deliver for the subscribers that pass a test.
	DeliverTo(c *Call, test func(*Session) bool, channel, message []byte)
	// EndShardChannels unsubscribes everybody from the shard channels that pass a test,
	// and tells them. The call must hold all shards.
	EndShardChannels(c *Call, test func(channel []byte) bool)
}
