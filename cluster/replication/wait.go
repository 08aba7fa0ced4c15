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

// waits runs the commands that wait for an offset: WAIT, WAITAOF, REPL.POSITION and REPL.WAIT.
// Its fields are under Node.mu.
type waits struct {
	node    *Node
	blocked []*wait
	due     []*wait // for Node.unlock to finish
}

// wait is a command that waits for an offset to move.
type wait struct {
	*executor.Waiter
	over  func() bool // called under Node.mu
	reply func(out *resp.Writer)
}

// block replies when over reports true, or at the timeout. Both functions are called
// under mu. It reports whether the command waits.
func (ws *waits) block(c *engine.Call, timeout time.Duration, over func() bool, reply func(out *resp.Writer)) bool {
	n := ws.node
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
	ws.blocked = append(ws.blocked, w)
	return true
}

func (ws *waits) collect() {
	ws.blocked = slices.DeleteFunc(ws.blocked, func(w *wait) bool {
		if !w.Done() && w.over() {
			ws.due = append(ws.due, w)
			return true
		}
		return w.Done()
	})
}

// having returns a function that counts the replicas that have a session's writes,
// by one of their offsets.
func (ws *waits) having(c *engine.Call, progress func(r *replica) int64) func() int64 {
	n := ws.node
	written := c.LastWrite()
	offset := int64(math.MaxInt64) // until the stream has the write
	return func() int64 {
		if offset == math.MaxInt64 && (written < n.source.appendedTo || written == 0) {
			offset = n.offsetOf(written)
		}
		return int64(n.replicas.distinct(func(r *replica) bool { return progress(r) >= offset }))
	}
}

const localWritesNote = " cannot be used with replica instances. Please also note that "

func (ws *waits) waitCommand(c *engine.Call) error {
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
	count := ws.having(c, func(r *replica) int64 { return r.acked })
	if ws.block(c, timeout, func() bool { return count() >= wanted }, func(out *resp.Writer) { out.Int(count()) }) {
		c.Engine.Rounds.AfterRound(nil)
	}
	return nil
}

func (ws *waits) waitAOF(c *engine.Call) error {
	n := ws.node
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
	case wantedHere == 1 && !n.data.AOFOn():
		return resp.Error("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.")
	}
	here := int64(0)
	count := ws.having(c, func(r *replica) int64 { return r.fsynced })
	if n.data.AOFOn() && c.LastWrite() == 0 {
		here = 1
	}
	unsynced := here == 0 && n.data.AOFOn()
	waits := ws.block(c, timeout, func() bool { return here >= wantedHere && count() >= wanted }, func(out *resp.Writer) {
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
				ws.collect()
			}
		})
	}
	return nil
}

// position replies with the id and the end of the stream, once that has all that
// has happened so far.
func (ws *waits) position(c *engine.Call) error {
	n := ws.node
	waiter := c.Suspend(0, nil)
	reply := func() {
		n.mu.Lock()
		text := fmt.Sprint(n.id, ":", n.end)
		n.unlock()
		waiter.Finish(func(out *resp.Writer) { out.String(text) })
	}
	n.mu.Lock()
	started := n.source.attached || n.link != nil
	n.unlock()
	if started {
		c.Engine.Rounds.AfterRoundFor(&n.source, reply)
	} else {
		c.Engine.OnAllShards(n.source.attach, reply)
	}
	return nil
}

func (ws *waits) waitForPosition(c *engine.Call) error {
	n := ws.node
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
	ws.block(c, timeout, reached, func(out *resp.Writer) { out.Bit(reached()) })
	return nil
}
