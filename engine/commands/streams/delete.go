package streams

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

// What XDELEX and XACKDEL reply for each ID.
const (
	notFound    = -1
	deleted     = 1
	stillNeeded = 2
)

// referenceOption is KEEPREF, DELREF or ACKED.
type referenceOption struct {
	references    stream.References
	hasReferences bool
}

// parseReferences reports whether argument i is the option. A second one is not.
func (o *referenceOption) parseReferences(c *command.Call, i int) bool {
	switch {
	case o.hasReferences:
		return false
	case c.Is(i, "delref"):
		o.references = stream.DropReferences
	case c.Is(i, "acked"):
		o.references = stream.OnlyAcknowledged
	case !c.Is(i, "keepref"):
		return false
	}
	o.hasReferences = true
	return true
}

// deletion is an XDELEX or an XACKDEL. Its effects are XACK and XDEL.
type deletion struct {
	target
	referenceOption
	idArgs  [][]byte
	removed bool // some entry has left the stream
}

func (d *deletion) parse(first int) error {
	c := d.call
	for i := first; i < len(c.Args); i++ {
		if d.parseReferences(c, i) {
			continue
		}
		if !c.Is(i, "ids") || i+1 == len(c.Args) {
			return command.ErrSyntax
		}
		count, err := c.IntIn(i+1, 1, math.MaxInt64, resp.Error("ERR Number of IDs must be a positive integer"))
		if err != nil {
			return err
		}
		rest := c.Args[i+2:]
		if count > int64(len(rest)) {
			return resp.Error("ERR The `numids` parameter must match the number of arguments")
		}
		d.idArgs = rest[:count]
		i += 1 + len(d.idArgs)
	}
	if d.idArgs == nil {
		return resp.Error("ERR IDS option is required")
	}
	return nil
}

// each replies with an outcome for each ID. Nothing is found in a key or a group that is missing.
func (d *deletion) each(missing bool, outcome func(stream.ID) int64) error {
	w := d.call.Reply
	if missing {
		w.Array(len(d.idArgs))
		for range d.idArgs {
			w.Int(notFound)
		}
		return nil
	}
	ids, err := parseIDs(make([]stream.ID, 0, usualIDs), d.idArgs)
	if err != nil {
		return err
	}
	w.Array(len(ids))
	for _, id := range ids {
		w.Int(outcome(id))
	}
	if d.removed {
		d.call.Notify(d.cell, command.EventStream, "xdel")
	} else if d.cell.Changed() {
		d.touchInternal()
	}
	return nil
}

func (d *deletion) remove(id stream.ID) int64 {
	if d.references == stream.OnlyAcknowledged && d.stream.Needed(id) {
		return stillNeeded
	}
	if d.references == stream.DropReferences {
		d.ackEverywhere(id)
	}
	if !d.stream.Delete(id) {
		return notFound
	}
	d.removed = true
	d.touch()
	if d.call.Logging() {
		var text [stream.MaxIDText]byte
		d.call.Log([]byte("XDEL"), d.cell.Key(), id.Append(text[:0]))
	}
	return deleted
}

func xdelex(c *command.Call) error {
	t, err := editStream(c, c.Args[1])
	if err != nil {
		return err
	}
	d := deletion{target: t}
	if err := d.parse(2); err != nil {
		return err
	}
	return d.each(t.stream == nil, d.remove)
}

func xackdel(c *command.Call) error {
	t, err := editGroup(c, c.Args[1], c.Args[2])
	if err != nil {
		return err
	}
	d := deletion{target: t}
	if err := d.parse(3); err != nil {
		return err
	}
	return d.each(t.group == nil, func(id stream.ID) int64 {
		if !d.ack(t.group, id) {
			return notFound
		}
		// An entry that was pending counts as deleted even if it had gone before.
		return max(d.remove(id), deleted)
	})
}

func xdel(c *command.Call) error {
	t, err := editStream(c, c.Args[1])
	if err != nil {
		return err
	}
	if t.stream == nil {
		return c.Reply.Int(0)
	}
	ids, err := parseIDs(make([]stream.ID, 0, usualIDs), c.Args[2:])
	if err != nil {
		return err
	}
	removed := 0
	for _, id := range ids {
		if t.stream.Delete(id) {
			t.touch()
			removed++
		}
	}
	return c.Reply.Count(removed)
}
