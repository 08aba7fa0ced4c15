package executor

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
)

// Waiter is a command whose reply comes later. Its client runs nothing else until then.
type Waiter struct {
	executor   *Executor
	client     *Client
	cmd        *command.Row
	emptyReply resp.Writer     // has the client's protocol
	forwards   bool            // see Batch.Forwards
	blocked    *blockedCommand // nil if it waits for no key

	// mu is held while the command is run again, so that it ends exactly once.
	mu         sync.Mutex
	done       atomic.Bool
	failure    error
	handedBack bool
	timer      *time.Timer
	onTimeout  func(reply *resp.Writer)
	retry      *time.Timer
	retryAt    time.Time // zero unless a retry is to come
}

// Suspend lets a Blocking command return without a reply, if CanBlock. The reply
// is written by Finish, or by onTimeout unless the timeout is 0.
func (c *Call) Suspend(timeout time.Duration, onTimeout func(reply *resp.Writer)) *Waiter {
	w := &Waiter{executor: c.v.executor, client: c.Client(), cmd: c.Command, forwards: c.v.batch.Forwards, onTimeout: onTimeout}
	w.emptyReply = resp.Writer{RESP3: c.Reply.RESP3, Grow: c.Reply.Grow}
	c.blockedBy, c.v.pause = w, true
	w.client.waiter.Store(w)
	if timeout > 0 {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.timer = time.AfterFunc(timeout, func() { w.Finish(onTimeout) })
	}
	return w
}

// Finish ends the wait with the reply that write writes. It reports false if the
// wait had ended already. Any goroutine may call it.
func (w *Waiter) Finish(write func(reply *resp.Writer)) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.Done() {
		return false
	}
	reply := resp.Writer{RESP3: w.emptyReply.RESP3}
	write(&reply)
	w.end(reply.Buf, 0, false)
	return true
}

// end needs w.mu.
func (w *Waiter) end(reply []byte, mustConfirm order.Position, wrote bool) {
	if w.timer != nil {
		w.timer.Stop()
	}
	if w.retry != nil {
		w.retry.Stop()
	}
	w.client.sender.Finish(reply, mustConfirm, wrote)
	w.done.Store(true)
	w.client.sender.Wake()
}

// Done reports whether the wait has ended, perhaps because the client has gone.
func (w *Waiter) Done() bool { return w.done.Load() }

// Interruptible reports whether the command has a reply for a wait that is cut short.
func (w *Waiter) Interruptible() bool { return w.onTimeout != nil }

// WaitsForKeys reports whether it came from Block. The caller must hold all shards.
func (w *Waiter) WaitsForKeys() bool { return w.blocked != nil }

// Bytes returns the memory that the command holds. Its sender may call it once the batch is back.
func (w *Waiter) Bytes() int64 {
	if w.blocked == nil {
		return 0
	}
	return w.blocked.bytes
}

// HasTimeout reports whether the wait has one. The caller must hold all shards.
func (w *Waiter) HasTimeout() bool { return w.timer != nil }

// Cancel ends the wait of a client that has gone, and reports whether it was still on.
func (w *Waiter) Cancel() bool { return w.Finish(func(*resp.Writer) {}) }

// Unblock ends the client's wait as a timeout would, or with an error. It reports whether there was one.
func (c *Client) Unblock(failure error) bool {
	w := c.Waiter()
	if w == nil || !w.Interruptible() {
		return false
	}
	if failure == nil {
		return w.Finish(w.onTimeout)
	}
	return w.Finish(func(reply *resp.Writer) {
		w.failure = failure
		reply.Error(failure)
	})
}

// Release lets go of a waiter that is done. Its shards forget it in their own time. If the wait
// ended with no reply because its keys have left, it returns the command for the sender to forward.
func (w *Waiter) Release() (handedBack *Invocation) {
	w.client.waiter.Store(nil)
	b := w.blocked
	if b == nil {
		return nil
	}
	w.executor.countWaiter(b, -1)
	w.executor.whenNextDriven(b.shards, func(c *Call) {
		b.leaveQueues(c)
		if w.failure != nil && c.Host() == b.shards.First() {
			c.v.Host.Stats.Commands[w.cmd.ID()].Failed++
			c.v.Host.Stats.CountError(w.failure)
		}
	})
	if w.handedBack {
		return &Invocation{w.cmd, b.args}
	}
	return nil
}
