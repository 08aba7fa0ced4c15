package command

import (
	"time"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// Wait describes what a command blocks for.
type Wait struct {
	Keys [][]byte
	// Kind is what a key must hold for the command to be run again.
	Kind shard.Kind
	// EvenIfGone also runs it again when a key is deleted or changes kind.
	EvenIfGone bool
	// Reserved, if set, reports whether somebody is about to store a key that is gone.
	// Then neither this command nor those that wait behind it are run yet.
	Reserved func(c *Call, shard int, key Key) bool
	// Timeout is 0 for none. The reply is then a null array, unless OnTimeout writes it.
	Timeout   time.Duration
	OnTimeout func(reply *resp.Writer)
	// RetryAfter, unless it is 0, runs the command again after that time even if no key has changed.
	RetryAfter time.Duration
}

// Waiters is the executor, which keeps the clients that wait for keys or watch them, as one call sees it.
type Waiters interface {
	// These are as Call's methods of the same names.
	CanBlock() bool
	InScript() bool
	Block(wait Wait)
	MayTake(key []byte) bool
	Resumed() bool
	Signal(db int, key []byte)

	// Suspended reports whether the command has begun to wait.
	Suspended() bool
	// KeyChanged fails the transactions that watch a key, and readies its waiters.
	KeyChanged(shard int, key Key)
	// KeysChanged does so for each watched or awaited key that passes a test.
	KeysChanged(shard int, test func(Key) bool)
}

// CanBlock reports whether the command may wait. It may not in a transaction, a script or a replay.
func (c *Call) CanBlock() bool { return c.waiters.CanBlock() }

// Block makes a Blocking command wait for its keys. The handler returns the result.
// When a key may be ready the handler is run again, with the arguments that c.Args
// holds now, and must skip each key for which MayTake is false. A command that
// cannot block times out at once.
func (c *Call) Block(wait Wait) error {
	if wait.OnTimeout == nil {
		wait.OnTimeout = func(reply *resp.Writer) { reply.NullArray() }
	}
	c.waiters.Block(wait)
	return nil
}

// MayTake reports whether a Blocking command may look at one of the keys that it
// would wait for. It may not if it is being served by another key's shard, or if
// an earlier waiter is about to be.
func (c *Call) MayTake(key []byte) bool { return c.waiters.MayTake(key) }

// Resumed reports whether the command had blocked and is being run again.
func (c *Call) Resumed() bool { return c.waiters.Resumed() }

// Signal has the waiters of a key run again although the key has not changed.
func (c *Call) Signal(db int, key []byte) { c.waiters.Signal(db, key) }
