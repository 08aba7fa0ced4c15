package command

import (
	"math"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

// Call is one running command, as its handler sees it. It and all that it returns
// are valid only until the handler returns.
type Call struct {
	// Args are the arguments, from the name on. Their bytes must not be changed.
	Args    [][]byte
	Reply   *resp.Writer
	Command *Row
	// DB is the selected database.
	DB int
	// Now is the time in Unix milliseconds. It stands still for a whole batch.
	Now int64

	visit   *Visit
	waiters Waiters
	client  *Client // nil in a task
	hint    *KeyRef // the command's first key, which the planner has hashed
	keys    openKeys
	// logsItself says that the command is not to be logged as it was sent.
	logsItself bool
	// unguarded says that ExecutePlain is in a handler, whose reply begins at replyStart.
	unguarded  bool
	replyStart int
	events     []event
	subkeys    [][]byte  // for the next event
	piece      [3][]byte // the arguments of one key of an EachKey command
}

// Client is what running a command needs to know of its sender.
type Client struct {
	// NoTouch keeps its commands from counting as uses of their keys.
	NoTouch bool
	// Replays says that its commands come from the AOF, a primary or a slot move.
	Replays bool
	// Encrypted says that its replies are copied once more on their way out.
	Encrypted bool
	// Failed, if set, is told of each error that a handler returns, except within a script.
	Failed func(cmd *Row, args [][]byte, err error)
	// Outer is the executor's own record of the same client.
	Outer any
}

// Replaying reports whether the command was accepted once already, here or on another
// server. It may then have a form that a client must not use, and no limit applies to it.
func (c *Call) Replaying() bool { return c.client != nil && c.client.Replays }

// Follows reports whether the keys mirror those of a primary or a file.
func (c *Call) Follows() bool { return c.visit.Keyspace.Mode.Follows }

// InCluster reports whether there are rules about slots.
func (c *Call) InCluster() bool { return c.visit.Keyspace.Mode.InCluster }

// InScript reports whether a script has called the command.
func (c *Call) InScript() bool { return c.waiters.InScript() }

// Config returns the server's settings.
func (c *Call) Config() *config.Table { return c.visit.Keyspace.Table.Config }

// MaxBulkBytes returns the longest string that the command may make. A replay has no
// limit, since the setting may have been higher where and when the command first ran.
func (c *Call) MaxBulkBytes() int64 {
	if c.Replaying() {
		return math.MaxInt64
	}
	return c.visit.Keyspace.maxBulkBytes.Get()
}

// Host returns the number of a shard that the call holds throughout. State that is kept
// by shard number is safe to use at that number.
func (c *Call) Host() int { return c.visit.Host.Index }
