package deadlines

import (
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
)

// These are what the commands reply for each element.
const (
	missing   = -2
	permanent = -1
	refused   = 0
	changed   = 1
	removed   = 2
)

// Change gives elements of the command's key one deadline, or none, and then says what it did.
type Change struct {
	commands *Commands
	c        *command.Call
	cell     *shard.Cell
	deadline int64
	any      bool
	names    [][]byte // that it has changed, if effects are recorded
}

// Change starts one. A deadline of 0 makes elements permanent, and one that has passed removes them.
func (d *Commands) Change(c *command.Call, cell *shard.Cell, deadline int64) Change {
	return Change{commands: d, c: c, cell: cell, deadline: deadline}
}

// MaySet returns the error for a deadline that other nodes of the cluster could not hold, or else nil.
func (d *Commands) MaySet(c *command.Call, deadline int64) error {
	if deadline == 0 || c.Expired(deadline) {
		return nil
	}
	return c.MayUse(d.Kind.FeaturesOf(nil, nil, true))
}

// Apply changes an element that exists, and returns the reply for it.
func (ch *Change) Apply(name []byte) (outcome int64) {
	outcome = changed
	switch {
	case ch.deadline == 0:
		if !ch.cell.ClearElementDeadline(name) {
			return permanent
		}
	case ch.c.Expired(ch.deadline):
		ch.commands.Remove(ch.cell, name)
		outcome = removed
	default:
		ch.cell.SetElementDeadline(name, ch.deadline)
	}
	ch.any = true
	ch.c.NoteSubkey(name)
	if ch.c.Logging() {
		ch.names = append(ch.names, name)
	}
	return outcome
}

// Finish announces the change, and records it as the effect.
func (ch *Change) Finish() {
	if !ch.any {
		return
	}
	c, d, valueType := ch.c, ch.commands, command.TypeOf(ch.commands.Kind)
	switch {
	case ch.deadline == 0:
		c.Notify(ch.cell, valueType.Events, d.persistEvent)
		d.logList(c, ch.names, d.persist, c.Args[1])
	case c.Expired(ch.deadline):
		c.Notify(ch.cell, valueType.Events, valueType.Elements.RemovedEvent)
		if c.Logging() {
			c.Log(valueType.Elements.Removal(c.Args[1], ch.names)...)
		}
	default:
		c.Notify(ch.cell, valueType.Events, d.expireEvent)
		d.LogDeadline(c, ch.deadline, ch.names)
	}
}

// LogDeadline records the effect that gives elements of the command's key a deadline.
func (d *Commands) LogDeadline(c *command.Call, deadline int64, names [][]byte) {
	if c.Logging() {
		d.logList(c, names, d.expireAt, c.Args[1], strconv.AppendInt(nil, deadline, 10))
	}
}

func (d *Commands) logList(c *command.Call, names [][]byte, start ...[]byte) {
	if c.Logging() {
		c.Log(slices.Concat(start, [][]byte{d.listKeyword, strconv.AppendInt(nil, int64(len(names)), 10)}, names)...)
	}
}

func (d *Commands) expire(c *command.Call, unit Unit) error {
	cell, err := c.Edit(c.Args[1], d.Kind)
	if err != nil {
		return err
	}
	deadline, err := unit.Deadline(c, 2)
	if err != nil {
		return err
	}
	condition, names, err := d.conditionAndList(c)
	if err != nil {
		return err
	}
	if err := d.MaySet(c, deadline); err != nil {
		return err
	}
	d.changeEach(d.Change(c, cell, deadline), condition, names)
	return nil
}

func (d *Commands) persistListed(c *command.Call) error {
	cell, err := c.Edit(c.Args[1], d.Kind)
	if err != nil {
		return err
	}
	names, err := d.Listed(c)
	if err != nil {
		return err
	}
	d.changeEach(d.Change(c, cell, 0), 0, names)
	return nil
}

func (d *Commands) changeEach(change Change, condition Condition, names [][]byte) {
	reply := change.c.Reply
	reply.Array(len(names))
	for _, name := range names {
		switch {
		case !d.Has(change.cell, name):
			reply.Int(missing)
		case condition != 0 && !condition.allows(change.cell.ElementDeadline(name), change.deadline):
			reply.Int(refused)
		default:
			reply.Int(change.Apply(name))
		}
	}
	change.Finish()
}

// timeLeft rounds up, as Redis does.
func (d *Commands) timeLeft(c *command.Call, unit Unit) error {
	cell, err := c.Lookup(c.Args[1], d.Kind)
	if err != nil {
		return err
	}
	names, err := d.Listed(c)
	if err != nil {
		return err
	}
	c.Reply.Array(len(names))
	for _, name := range names {
		switch deadline := cell.ElementDeadline(name); {
		case !d.Has(cell, name):
			c.Reply.Int(missing)
		case deadline == 0:
			c.Reply.Int(permanent)
		default:
			c.Reply.Int((max(deadline-unit.origin(c), 0) + unit.Millis - 1) / unit.Millis)
		}
	}
	return nil
}
