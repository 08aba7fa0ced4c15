package strs

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

func msetnx(c *command.Call) error {
	if len(c.Args)%2 == 0 {
		return command.ArityError(c.Command)
	}
	for i := 1; i < len(c.Args); i += 2 {
		if c.EditAny(c.Args[i]).Exists() {
			return c.Reply.Int(0)
		}
	}
	for i := 1; i < len(c.Args); i += 2 {
		cell := c.EditAny(c.Args[i])
		replace(c, cell, c.Args[i+1], 0)
		c.Notify(cell, command.EventString, "set") // each time that a key is named
	}
	return c.Reply.Int(1)
}

// findCountedPairs finds the keys of MSETEX. A bad count yields none.
func findCountedPairs(indexes []int, args [][]byte) []int {
	count, ok := resp.ParseInt(args[1])
	if !ok || count > int64(len(args)-2)/2 {
		return indexes
	}
	for i := range max(count, 0) {
		indexes = append(indexes, 2+2*int(i))
	}
	return indexes
}

func msetex(c *command.Call) error {
	count, err := c.IntIn(1, 1, math.MaxInt32, resp.Error("ERR invalid numkeys value"))
	if err != nil {
		return err
	}
	if count > int64(len(c.Args)-2)/2 {
		return resp.Error("ERR wrong number of key-value pairs")
	}
	end := 2 + 2*int(count)
	o, err := parseOptions(c, end, existence|optKeepTTL)
	if err != nil {
		return err
	}
	deadline, err := o.deadline(c)
	if err != nil {
		return err
	}
	for i := 2; i < end; i += 2 {
		if !o.admits(c.EditAny(c.Args[i])) {
			return c.Reply.Int(0)
		}
	}
	for i := 2; i < end; i += 2 {
		cell := c.EditAny(c.Args[i])
		if o.given&optKeepTTL != 0 {
			deadline = cell.Deadline()
		}
		replace(c, cell, c.Args[i+1], deadline)
		if o.given&times != 0 {
			c.Notify(cell, command.EventGeneric, "expire")
		}
		c.Notify(cell, command.EventString, "set")
		logSet(c, cell.Key(), c.Args[i+1], deadline)
	}
	return c.Reply.Int(1)
}
