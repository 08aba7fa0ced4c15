package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

const errNeedsKey = resp.Error("ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically.")

// parseGroupOptions reads the options of XGROUP CREATE or SETID.
func parseGroupOptions(c *command.Call, creates bool) (entriesRead int64, makeStream bool, err error) {
	entriesRead = stream.Unknown
	for i := 5; i < len(c.Args) && err == nil; i++ {
		switch {
		case creates && c.Is(i, "mkstream"):
			makeStream = true
		case c.Is(i, "entriesread") && i+1 < len(c.Args):
			i++
			entriesRead, err = c.Int(i)
			if err == nil && entriesRead < stream.Unknown {
				err = resp.Error("ERR value for ENTRIESREAD must be positive or -1")
			}
		default:
			err = c.SubcommandError()
		}
	}
	return entriesRead, makeStream, err
}

// editExistingGroup opens the key and the group that an XGROUP subcommand names.
func editExistingGroup(c *command.Call) (target, error) {
	t, err := editStream(c, c.Args[2])
	if err != nil {
		return t, err
	}
	if t.stream == nil {
		return t, errNeedsKey
	}
	t.group = t.stream.Group(c.Args[3])
	if t.group == nil {
		return t, errNoGroup(c.Args[2], c.Args[3])
	}
	return t, nil
}

func xgroupCreate(c *command.Call) error {
	const maxArgs = 8
	entriesRead, makeStream, err := parseGroupOptions(c, true)
	if err != nil {
		return err
	}
	t, err := editStream(c, c.Args[2])
	switch {
	case err != nil:
		return err
	case t.stream == nil && !makeStream:
		return errNeedsKey
	case len(c.Args) > maxArgs:
		return c.SubcommandError()
	}
	last, err := parsePosition(c.Args[4], t.stream)
	if err != nil {
		return err
	}
	if t.stream == nil {
		t.create()
		t.touch()
	}
	t.group = t.stream.AddGroup(c.Args[3], last, entriesRead)
	if t.group == nil {
		return resp.Error("BUSYGROUP Consumer Group name already exists")
	}
	if t.capEntriesRead() {
		c.LogCommand("XGROUP", "CREATE", c.Args[2], c.Args[3], c.Args[4], "MKSTREAM", "ENTRIESREAD", t.group.EntriesRead)
	}
	if !t.cell.Created() {
		t.touchInternal()
	}
	return c.Reply.OK()
}

func xgroupSetID(c *command.Call) error {
	const maxArgs = 7
	entriesRead, _, err := parseGroupOptions(c, false)
	if err != nil {
		return err
	}
	t, err := editExistingGroup(c)
	if err != nil {
		return err
	}
	if len(c.Args) > maxArgs {
		return c.SubcommandError()
	}
	last := t.stream.History().LastID
	if string(c.Args[4]) != "$" {
		last, err = parseExtremeID(c.Args[4], 0)
		if err != nil {
			return err
		}
	}
	t.group.LastID, t.group.EntriesRead = last, entriesRead
	if t.capEntriesRead() {
		t.recordPosition()
	}
	t.touchInternal()
	return c.Reply.OK()
}

// capEntriesRead lowers a count that is above the entries ever added, and reports whether it was.
// Older servers do not lower it, so the effect must then state the result.
func (t *target) capEntriesRead() bool {
	if !t.readMoreThanAdded() {
		return false
	}
	t.group.EntriesRead = int64(t.stream.History().Added)
	return true
}

func (t *target) readMoreThanAdded() bool {
	return t.group.EntriesRead != stream.Unknown && uint64(t.group.EntriesRead) > t.stream.History().Added
}

func xgroupDestroy(c *command.Call) error {
	t, err := editStream(c, c.Args[2])
	if err != nil {
		return err
	}
	if t.stream == nil {
		return errNeedsKey
	}
	removed := t.stream.RemoveGroup(c.Args[3])
	if removed {
		t.touchInternal()
		c.Signal(c.DB, c.Args[2]) // the group's blocked readers must fail
	}
	return c.Reply.Bit(removed)
}

func xgroupCreateConsumer(c *command.Call) error {
	t, err := editExistingGroup(c)
	if err != nil {
		return err
	}
	created := t.group.AddConsumer(c.Args[4], c.Now) != nil
	if created {
		t.touchInternal()
	}
	return c.Reply.Bit(created)
}

func xgroupDelConsumer(c *command.Call) error {
	t, err := editExistingGroup(c)
	if err != nil {
		return err
	}
	pending := 0
	if consumer := t.group.Consumer(c.Args[4]); consumer != nil {
		pending = consumer.PendingCount()
		t.group.RemoveConsumer(consumer)
		t.touchInternal()
	}
	return c.Reply.Count(pending)
}
