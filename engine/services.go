package engine

import "github.com/darterdb/darter/engine/session"

// Services are what layers provide for each other without importing each other. Each is set before Start.
type Services struct {
	// Without an Authority every session is the default user, who may do anything.
	Authority Authority
	Libraries Libraries
	Channels  Channels
	// Memory may be called by any goroutine after Start.
	Memory func() MemoryUse
	// Forwarder may stay nil.
	Forwarder session.Forwarder
}

// Authority keeps the users.
type Authority interface {
	// LogIn checks credentials, and calls Call.SetUser if they hold. The name is nil
	// if none was given.
	LogIn(c *Call, name, password []byte) error
	// Denied is told of each denial, as its reply is written.
	Denied(c *Call, denial *session.Denial)
	// User returns the user with a name, or nil. The caller must hold a shard.
	User(name string) *session.User
}

// Libraries are the function libraries, which are part of the data set.
type Libraries interface {
	// LibrarySources returns the source of each. Under a shard's token they are
	// those at that position in the order.
	LibrarySources() []string
	// LoadLibrary adds or replaces one, and FlushLibraries drops all. Call them with
	// all shards held, or while no client is served.
	LoadLibrary(source string) error
	FlushLibraries()
}

// Channels is publish and subscribe, for a layer that carries it between servers.
type Channels interface {
	// Relay has each message of PUBLISH passed to a function, in the order in which
	// subscribers get them, in place of being logged for replicas. It must not block, or
	// keep the bytes. Call Relay before any client is served.
	Relay(send func(channel, message []byte))
	// Deliver gives a message to this server's subscribers alone.
	Deliver(c *Call, channel, message []byte)
	// DeliverTo is Deliver for the subscribers that pass a test.
	DeliverTo(c *Call, test func(*session.Session) bool, channel, message []byte)
	// EndShardChannels unsubscribes everybody from the shard channels that pass a test, and tells them.
	EndShardChannels(c *Exclusive, test func(channel []byte) bool)
}

// MemoryUse is the server's use of memory, in bytes, as of a tenth of a second ago at most.
type MemoryUse struct {
	// Used is what Limit applies to. Limit is maxmemory, or 0 for none.
	Used, Limit int64
	// Data is the keys' share of Used, and Expiring an estimate for those of them with a deadline.
	Data, Expiring int64
	// Policy is maxmemory-policy.
	Policy string
	// Full says that the server is over its limit, and has nothing to evict.
	Full bool
}
