package executor

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
)

// ErrHandBack, from Sender.Route, stops a batch at a command that its sender will deal with. No client sees it.
const ErrHandBack = resp.Error("ERR the command is for another node")

// Client is the state of a connection that its commands run with. The plain fields belong
// to those commands. Another's may read them while it holds all shards.
type Client struct {
	command.Client
	admission.Asker
	DB int
	// InOrder has its batches run whole, for state that lasts from one command to the next.
	InOrder bool
	// Muted has Sender.Mute called after each reply.
	Muted bool
	// PushBytes is how much others have queued for it. While there is any, Sender.FlushPushes is called between commands.
	PushBytes atomic.Int64

	sender  Sender
	wroteAt atomic.Uint64 // the position of its last effects
	waiter  atomic.Pointer[Waiter]
}

// Sender is whoever sends a client's batches.
type Sender interface {
	// These are called where batches are sent and collected.

	// NewReply returns a writer for some replies, and Recycle takes back its buffer.
	NewReply() resp.Writer
	Recycle(buf []byte)

	// These are called on the shards.

	// Authorized reports whether a batch was checked against the permissions that hold now.
	// Authorize checks the rest of it again if it was not.
	Authorized(b *Batch) bool
	Authorize(b *Batch)
	// Permit returns why the client may not run a command that was blocked, or nil.
	Permit(cmd *command.Row, args [][]byte) error
	// ReplyLimit returns the Limit that a writer from NewReply would have now.
	ReplyLimit() int
	// Route gives admission's answer, by its slots, for the batch's next command or transaction.
	Route(b *Batch) error
	// Rejected is told of each refusal, as its reply is written.
	Rejected(c *Call, err error)
	// Mute may drop the reply from a mark on.
	Mute(out *resp.Writer, mark int, cmd *command.Row)
	// FlushPushes writes the queued pushes ahead of the next reply.
	FlushPushes(c *Call)

	// Any goroutine may call these.

	// Finish takes the reply that ends a wait.
	Finish(reply []byte, mustConfirm order.Position, wrote bool)
	// Wake says that a batch has come back, or a wait has ended.
	Wake()
	// Overflow says that a reply did not fit.
	Overflow()
}

// Attach gives the client its sender, before its first batch.
func (c *Client) Attach(sender Sender) { c.sender, c.Outer = sender, c }

// Sender returns what Attach was given.
func (c *Client) Sender() Sender { return c.sender }

// Waiter returns the client's command that is waiting, or has just ended its wait, or nil. Any goroutine may call it.
func (c *Client) Waiter() *Waiter { return c.waiter.Load() }
