package engine

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/resp"
)

// Waiter is a command whose reply comes later. Its session runs nothing else until then.
type Waiter struct {
	session  *Session
	cmd      *Command
	resp3    bool
	forwards bool            // its session does
	blocked  *blockedCommand // nil if it waits for no key

	// mu is held while the command is run again, so that it ends exactly once.
	mu        sync.Mutex
	done      atomic.Bool
	failure   error
	left      bool // it ended with no reply, to be forwarded after its keys
	timer     *time.Timer
	onTimeout func(reply *resp.Writer)
}

// CanBlock reports whether the command may wait: not in a transaction or a script.
func (c *Call) CanBlock() bool { return !c.inTx && c.caller == nil && !c.Replaying() }

// Suspend lets a Blocking command return without a reply, if CanBlock. The reply
// is written by Finish, or by onTimeout unless the timeout is 0.
func (c *Call) Suspend(timeout time.Duration, onTimeout func(reply *resp.Writer)) *Waiter {
	w := &Waiter{session: c.Session, cmd: c.Command, resp3: c.Reply.RESP3, forwards: c.batch.forwards, onTimeout: onTimeout}
	c.blockedBy, c.yield = w, true
	c.Session.waiter.Store(w)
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
	if w.done.Load() {
		return false
	}
	reply := resp.Writer{RESP3: w.resp3}
	write(&reply)
	w.end(reply.Buf, 0, false)
	return true
}

// Done reports whether the wait has ended, perhaps because the client has gone.
func (w *Waiter) Done() bool { return w.done.Load() }

// end needs w.mu. The reply joins the session's pushes, which keeps it in order
// with them.
func (w *Waiter) end(reply []byte, need Place, wrote bool) {
	if w.timer != nil {
		w.timer.Stop()
	}
	kind := readersReply
	if wrote {
		kind = writersReply
	}
	w.session.pushes.add(reply, need, kind)
	w.done.Store(true)
	w.session.post()
}

// Unblock ends the session's wait for keys as a timeout would, or with an error.
// It reports whether there was one.
func (s *Session) Unblock(failure error) bool {
	w := s.waiter.Load()
	if w == nil || w.onTimeout == nil {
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

// cancel ends the wait of a client that has gone, and reports whether it was still on.
func (w *Waiter) cancel() bool { return w.Finish(func(*resp.Writer) {}) }

// release lets go of a waiter that is done. Its shards forget it in their own time.
func (s *Session) release(w *Waiter) {
	s.waiter.Store(nil)
	b := w.blocked
	if b == nil {
		return
	}
	s.engine.countWaiter(b, -1)
	s.engine.tidy(b.shards, func(c *Call) {
		b.leaveQueues(c)
		if w.failure != nil && c.host.index == b.shards.first() {
			c.host.stats.commands[w.cmd.id].Failed++
			c.host.stats.countError(w.failure)
		}
	})
}
