package command

// Flags are the properties of a command.
type Flags uint32

// The flags up to SkipSlowlog are those that COMMAND reports.
const (
	Write        Flags = 1 << iota // may change keys
	ReadOnly                       // reads keys and changes none
	Grows                          // may use more memory: denyoom
	Admin                          // administers the server
	PubSub                         // belongs to publish and subscribe
	NoScript                       // a script may not call it
	Blocking                       // may call Block or Suspend; ends its batch
	Loading                        // allowed while data is loading
	Stale                          // allowed on a replica that has lost its primary
	SkipMonitor                    // MONITOR does not show it
	SkipSlowlog                    // SLOWLOG does not record it
	Fast                           // takes constant or logarithmic time
	NoAuth                         // allowed before login
	MayReplicate                   // has effects, though it is no Write
	NoMulti                        // not allowed in a transaction
	AllowBusy                      // runs outside the order, holding no shard, while a script is busy

	Brief         // as quick as a Fast command in the usual case, so only a sample is timed
	Bulky         // Fast, yet its reply is as large as the value
	Expands       // may store far more than its arguments, so under a memory limit it ends its batch
	Subscribed    // allowed for a RESP2 client that has subscriptions
	ExecutesLua   // runs other commands, through Nested
	Immediate     // runs at once inside a transaction, instead of being queued
	Transactional // opens or ends a transaction, which the planner does for it
	SelectsDB     // changes the session's database, and nothing else
	Touches       // counts as a use of its keys even under CLIENT NO-TOUCH
	KeepsValue    // a Write that never changes its key's value, and so says nothing of newer data

	IrregularReply // is not answered by exactly one RESP2 reply, so a gateway refuses it
	KeyPatterns    // has options whose patterns name keys that Keys cannot list, as SORT does
	KeepsCaching   // CLIENT CACHING applies to the command after it; on a container, this covers its subcommands
	AnyFirstArg    // a container for which an ACL rule may name a subcommand that does not exist
)

// Class says which shards a command needs, and so how it is run.
type Class uint8

const (
	// Keyed commands need the shards of their keys: one, or several borrowed.
	// One without keys, like PUBLISH, runs after all before it in its pipeline.
	Keyed Class = iota
	// Pure commands touch neither keys nor any state, and run anywhere.
	Pure
	// SessionState commands change their session. They end their batch.
	SessionState
	// AllShards commands borrow every shard, and end their batch.
	AllShards

	// The EachKey classes split. The handler runs once for each key, with the
	// arguments of a command that names only that key, and the replies are joined.

	// EachKeyArray joins the replies into an array.
	EachKeyArray
	// EachKeySum adds the integer replies up.
	EachKeySum
	// EachKeyOK replies OK.
	EachKeyOK
)

// Category is a set of ACL categories.
type Category uint32

// The categories that a row states. The rest follow from its flags.
const (
	CatKeyspace Category = 1 << iota
	CatRead
	CatWrite
	CatSet
	CatSortedSet
	CatList
	CatHash
	CatString
	CatBitmap
	CatHyperLogLog
	CatGeo
	CatStream
	CatPubSub
	CatAdmin
	CatFast
	CatSlow
	CatBlocking
	CatDangerous
	CatConnection
	CatTransaction
	CatScripting
)

// CategoryNames names the categories, from the lowest bit on.
var CategoryNames = []string{
	"keyspace", "read", "write", "set", "sortedset", "list", "hash", "string", "bitmap", "hyperloglog", "geo",
	"stream", "pubsub", "admin", "fast", "slow", "blocking", "dangerous", "connection", "transaction", "scripting",
}

// ChannelArgs says which arguments a user needs permission for as channels.
type ChannelArgs uint8

const (
	// NoChannels needs no permission. That includes the commands that unsubscribe.
	NoChannels ChannelArgs = iota
	// FirstChannel has a channel as its first argument.
	FirstChannel
	// AllChannels has a channel in each argument.
	AllChannels
	// AllPatterns has a pattern of channels in each argument.
	AllPatterns
)

// ProxyPolicy says how a cluster's proxy treats a command that has no keys to route it by.
type ProxyPolicy uint8

const (
	// ProxyLocal runs on the node that received it, and cannot be in a transaction that is forwarded.
	ProxyLocal ProxyPolicy = iota
	// ProxyAnyNode does the same on every node, so it may be in a transaction that is forwarded.
	ProxyAnyNode
	// ProxyAwaitsWrites waits for the connection's earlier writes, so it fails if they were forwarded.
	ProxyAwaitsWrites
	// ProxyCursor visits the groups in turn, with a cursor as its first argument.
	ProxyCursor

	// The rest go to every group, and differ in how the replies are joined.

	// ProxyAllSame takes the first reply, since all are the same.
	ProxyAllSame
	// ProxyAllSum adds the integer replies up.
	ProxyAllSum
	// ProxyAllConcat joins the arrays into one.
	ProxyAllConcat
	// ProxyAllRandom takes any reply that is not null.
	ProxyAllRandom
	// ProxyAllAnd takes the logical AND of arrays of 0 and 1, element by element.
	ProxyAllAnd
)

// Handler runs a command. It writes one reply, or returns the error to reply with.
type Handler func(c *Call) error

// Row is one command in the table.
type Row struct {
	// Name is in lower case. Register makes a subcommand's "container|name".
	Name string
	// Arity counts the name too; a negative one is a minimum.
	Arity int
	Flags Flags
	Class Class
	Keys  Keys
	// ShardChannels, for a command without keys, are the arguments that a cluster routes as keys:
	// shard channels, or the cursor of CLUSTERSCAN.
	ShardChannels Keys
	Run           Handler
	// ACL holds categories beyond those of the family and the flags.
	ACL Category
	// Event is the keyspace event of each key that the command changes, unless
	// the handler calls Notify for that key.
	Event string
	// Refine, if set, describes one call more exactly than the row can.
	Refine func(args [][]byte) Traits
	// Syntax lists the arguments after the name. Summary is one sentence.
	Syntax, Summary string
	// Subcommands are chosen by the first argument. Register adds HELP.
	Subcommands []*Row

	// Group is the name of the command's family.
	Group string
	// Container is the command that a subcommand belongs to, or else nil. Register sets it.
	Container *Row

	// Secret, if set, reports whether an argument is a credential, which SLOWLOG and MONITOR hide.
	Secret   func(c *Call, i int) bool
	Channels ChannelArgs
	Proxy    ProxyPolicy
	Tips     Tips

	id               int
	renamed, removed bool // by rename-command
	plain            bool
}

// Traits is how one call of a command is to be run.
type Traits struct {
	Class Class
	Flags Flags
	// Long moves the command off the event loop, with its shards, so that the loop
	// stays responsive however long it takes.
	Long bool
	// GivesWay, with Long, promises calls of GiveWay, so the batch may start on the loop.
	GivesWay bool
}

// Family is what a group of commands has in common.
type Family struct {
	// Name is the group that COMMAND DOCS reports, such as "sorted-set".
	Name string
	ACL  Category
}

// ID numbers the commands and subcommands from 0, in the order of their registration.
func (cmd *Row) ID() int { return cmd.id }

// TopLevel returns a subcommand's container, and any other command itself.
func (cmd *Row) TopLevel() *Row {
	if cmd.Container != nil {
		return cmd.Container
	}
	return cmd
}

// Plain reports whether the command has one key and nothing special, so that a planner can take a short way.
func (cmd *Row) Plain() bool { return cmd.plain }

// Traits returns how one call of the command is to be run.
func (cmd *Row) Traits(args [][]byte) Traits {
	if cmd.Refine != nil {
		return cmd.Refine(args)
	}
	return Traits{Class: cmd.Class, Flags: cmd.Flags}
}

// Accepts reports whether n arguments, counting the name, fit the arity.
func (cmd *Row) Accepts(n int) bool { return n == cmd.Arity || cmd.Arity < 0 && n >= -cmd.Arity }

func (f Flags) categories() Category {
	acl := CatSlow
	if f&Fast != 0 {
		acl = CatFast
	}
	for flag, category := range map[Flags]Category{
		Write: CatWrite, ReadOnly: CatRead, Admin: CatAdmin | CatDangerous, PubSub: CatPubSub, Blocking: CatBlocking,
	} {
		if f&flag != 0 {
			acl |= category
		}
	}
	return acl
}
