package keys

import (
	"bytes"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const errSameKey = resp.Error("ERR source and destination objects are the same")

func rename(c *command.Call) error {
	from, to := c.EditAny(c.Args[1]), c.EditAny(c.Args[2])
	if !from.Exists() {
		return command.ErrNoSuchKey
	}
	if from != to {
		transfer(c, from, to, "rename_from", "rename_to")
	}
	return c.Reply.OK()
}

func renamenx(c *command.Call) error {
	from, to := c.EditAny(c.Args[1]), c.EditAny(c.Args[2])
	if !from.Exists() {
		return command.ErrNoSuchKey
	}
	if to.Exists() {
		return c.Reply.Int(0)
	}
	transfer(c, from, to, "rename_from", "rename_to")
	return c.Reply.Int(1)
}

func move(c *command.Call) error {
	db, err := c.Database(2)
	if err != nil {
		return err
	}
	if db == c.DB {
		return errSameKey
	}
	from, to := c.EditAny(c.Args[1]), c.EditIn(db, c.Args[1])
	if !from.Exists() || to.Exists() {
		return c.Reply.Int(0)
	}
	transfer(c, from, to, "move_from", "move_to")
	return c.Reply.Int(1)
}

func transfer(c *command.Call, from, to *shard.Cell, fromEvent, toEvent string) {
	old := command.KindOf(to)
	announceReplacement(c, to)
	to.MoveFrom(from)
	c.Notify(from, command.EventGeneric, fromEvent)
	c.Notify(to, command.EventGeneric, toEvent)
	c.NotifyOverwrite(to, old)
}

// announceReplacement treats a key that takes another's place as new, as Redis does.
func announceReplacement(c *command.Call, to *shard.Cell) {
	if to.Exists() {
		c.Notify(to, command.EventNew, "new")
	}
}

func copyKey(c *command.Call) (err error) {
	db, replace := c.DB, false
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "replace"):
			replace = true
		case c.Is(i, "db") && i+1 < len(c.Args):
			i++
			db, err = c.AnyDatabase(i)
			if err != nil {
				return err
			}
			if db != 0 && c.InCluster() {
				return resp.Error("ERR Copying to another database is not allowed in cluster mode")
			}
		default:
			return command.ErrSyntax
		}
	}
	if db == c.DB && bytes.Equal(c.Args[1], c.Args[2]) {
		return errSameKey
	}
	from, to := c.ReadAny(c.Args[1]), c.EditIn(db, c.Args[2])
	if !from.Exists() || to.Exists() && !replace {
		return c.Reply.Int(0)
	}
	defer c.Meter().Claim(from.Size() + from.Size()/8).Release()
	old := command.KindOf(to)
	announceReplacement(c, to)
	to.CopyFrom(from)
	c.Notify(to, command.EventGeneric, "copy_to")
	c.NotifyOverwrite(to, old)
	return c.Reply.Int(1)
}
