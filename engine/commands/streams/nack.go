package streams

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

// nackRequest is an XNACK.
type nackRequest struct {
	idArgs     [][]byte
	silent     bool  // the last delivery is not to count
	deliveries int64 // negative leaves the count to silent
	force      bool
}

func parseNack(c *command.Call) (r nackRequest, err error) {
	r.deliveries = -1
	switch {
	case c.Is(3, "silent"):
		r.silent = true
	case c.Is(3, "fatal"):
		r.deliveries = stream.MaxDeliveries
	case !c.Is(3, "fail"):
		return r, resp.Error("ERR mode must be SILENT, FAIL, or FATAL")
	}
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case hasValue && c.Is(i, "ids"):
			r.idArgs, err = parseNackIDs(c, i+1)
			i += 1 + len(r.idArgs)
		case c.Is(i, "force"):
			r.force = true
		case hasValue && c.Is(i, "retrycount"):
			i++
			r.deliveries, err = nonNegative(c, i, resp.Error("ERR Invalid RETRYCOUNT value, must be >= 0"))
		default:
			err = resp.Errorf("ERR Unrecognized XNACK option '%s'", c.Args[i])
		}
	}
	if err == nil && r.idArgs == nil {
		err = resp.Error("ERR syntax error, expected IDS keyword")
	}
	return r, err
}

// parseNackIDs returns as many arguments as the one at i counts.
func parseNackIDs(c *command.Call, i int) ([][]byte, error) {
	count, err := c.IntIn(i, 1, math.MaxInt32, resp.Error("ERR numids must be a positive integer"))
	if err != nil {
		return nil, err
	}
	rest := c.Args[i+1:]
	if count > int64(len(rest)) {
		return nil, resp.Error("ERR number of IDs doesn't match numids")
	}
	return rest[:count], nil
}

// release reports whether the entry was pending, or could be made so.
func (r *nackRequest) release(t *target, id stream.ID) bool {
	p, found := t.group.Find(id)
	if !found && r.force {
		_, found = t.stream.Get(id)
	}
	if !found {
		return false
	}
	if r.deliveries >= 0 {
		p.Deliveries = uint64(r.deliveries)
	} else if r.silent && p.Deliveries > 0 {
		p.Deliveries--
	}
	t.group.Release(id, p.Deliveries)
	t.touchInternal()
	if t.call.Logging() {
		// The count is stated, since Redis does not replicate every delivery.
		t.call.LogCommand("XNACK", t.cell.Key(), t.group.Name(), "FAIL", "IDS", 1, id.Append(nil), "RETRYCOUNT", p.Deliveries, "FORCE")
	}
	return true
}

func (x *commands) xnack(c *command.Call) error {
	if err := c.MayUse(shard.StreamNacks); err != nil {
		return err
	}
	t, err := editStream(c, c.Args[1])
	if err != nil {
		return err
	}
	if t.stream != nil {
		t.group = t.stream.Group(c.Args[2])
	}
	if t.group == nil {
		return errNoKeyOrGroup(c.Args[1], c.Args[2])
	}
	r, err := parseNack(c)
	if err != nil {
		return err
	}
	ids, err := parseIDs(make([]stream.ID, 0, usualIDs), r.idArgs)
	if err != nil {
		return err
	}
	released := 0
	for _, id := range ids {
		if r.release(&t, id) {
			released++
		}
	}
	if released > 0 {
		t.wakeClaimers()
		// The layout that saves a released entry has a window, which must not fall back to the built-in one.
		if x.defaultWindow() != stream.DefaultWindow {
			x.producers(&t)
		}
	}
	return c.Reply.Count(released)
}
