package replication

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp"
)

// wait is a command that waits for an offset to move.
type wait struct {
	*executor.Waiter
	over  func() bool // called under Node.mu
	reply func(out *resp.Writer)
}

// block replies when over reports true, or at the timeout. Both functions are called
// under mu. It reports whether the command waits.
func (n *Node) block(c *engine.Call, timeout time.Duration, over func() bool, reply func(out *resp.Writer)) bool {
	n.mu.Lock()
	defer n.unlock()
	if over() || !c.CanBlock() {
		reply(c.Reply)
		return false
	}
	w := &wait{over: over, reply: func(out *resp.Writer) {
		n.mu.Lock()
		defer n.mu.Unlock()
		reply(out)
	}}
	w.Waiter = c.Suspend(timeout, w.reply)
	n.waits = append(n.waits, w)
	return true
}

func (n *Node) collectWaits() {
	n.waits = slices.DeleteFunc(n.waits, func(w *wait) bool {
		if !w.Done() && w.over() {
			n.due = append(n.due, w)
			return true
		}
		return w.Done()
	})
}

// having returns a function that counts the replicas that have a session's writes,
// by one of their offsets.
func (n *Node) having(c *engine.Call, progress func(r *replica) int64) func() int64 {
	place, offset := c.LastWrite(), int64(math.MaxInt64)
	return func() int64 {
		if offset == math.MaxInt64 && (place < n.appendedTo || place == 0) {
			offset = n.offsetOf(place)
		}
		return int64(n.distinct(func(r *replica) bool { return progress(r) >= offset }))
	}
}

const localWritesNote = " cannot be used with replica instances. Please also note that "

func (n *Node) waitCommand(c *engine.Call) error {
	if c.Engine.Role() != admission.Primary {
		return resp.Error("ERR WAIT" + localWritesNote + "since Redis 4.0 if a replica is configured to be writable " +
			"(which is not the default) writes to replicas are just local and are not propagated.")
	}
	wanted, err := c.Int(1)
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	count := n.having(c, func(r *replica) int64 { return r.acked })
	if n.block(c, timeout, func() bool { return count() >= wanted }, func(out *resp.Writer) { out.Int(count()) }) {
		c.Engine.Rounds.AfterRound(nil)
	}
	return nil
}

func (n *Node) waitAOF(c *engine.Call) error {
	wantedHere, err := c.IntIn(1, 0, 1, nil)
	if err != nil {
		return err
	}
	wanted, err := c.IntIn(2, 0, math.MaxInt64, resp.Error("ERR value is out of range, must be positive"))
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutMillis(3)
	switch {
	case err != nil:
		return err
	case c.Engine.Role() != admission.Primary:
		return resp.Error("ERR WAITAOF" + localWritesNote + "writes to replicas are just local and are not propagated.")
	case wantedHere == 1 && !n.data.LogOn():
		return resp.Error("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.")
	}
	here, count := int64(0), n.having(c, func(r *replica) int64 { return r.fsynced })
	if n.data.LogOn() && c.LastWrite() == 0 {
		here = 1
	}
	unsynced := here == 0 && n.data.LogOn()
	waits := n.block(c, timeout, func() bool { return here >= wantedHere && count() >= wanted }, func(out *resp.Writer) {
		out.Array(2)
		out.Int(here)
		out.Int(count())
	})
	if waits {
		c.Engine.Rounds.AfterRound(nil)
	}
	if waits && unsynced {
		n.data.AfterSync(func(err error) {
			n.mu.Lock()
			defer n.unlock()
			if err == nil {
				here = 1
				n.collectWaits()
			}
		})
	}
	return nil
}

// position replies with the id and the end of the stream, once that has all that
// has happened so far.
func (n *Node) position(c *engine.Call) error {
	waiter := c.Suspend(0, nil)
	reply := func() {
		n.mu.Lock()
		text := fmt.Sprint(n.id, ":", n.end)
		n.unlock()
		waiter.Finish(func(out *resp.Writer) { out.String(text) })
	}
	n.mu.Lock()
	started := n.attached || n.link != nil
	n.unlock()
	if started {
		c.Engine.Rounds.AfterRoundFor((*log)(n), reply)
	} else {
		c.Engine.OnAllShards(n.attach, reply)
	}
	return nil
}

func (n *Node) waitForPosition(c *engine.Call) error {
	id, digits, _ := strings.Cut(string(c.Args[1]), ":")
	offset, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || len(id) != idLength || offset < 0 {
		return resp.Error("ERR the position is not one that REPL.POSITION returned")
	}
	timeout, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	reached := func() bool { return n.shares(id, offset) && (n.applied >= offset || n.link == nil && n.end >= offset) }
	n.block(c, timeout, reached, func(out *resp.Writer) { out.Bit(reached()) })
	return nil
}
