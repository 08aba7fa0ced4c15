package hashes

import (
	"math"

	"github.com/darterdb/darter/engine/command"
)

func hrandfield(c *command.Call) error {
	if len(c.Args) > 2 {
		return randomFields(c)
	}
	h, err := read(c)
	if err != nil {
		return err
	}
	if h.Len() == 0 {
		return c.Reply.Null()
	}
	h.Sample(1, func(field, _ []byte) { c.Reply.Bulk(field) })
	return nil
}

func randomFields(c *command.Call) error {
	count, err := c.IntIn(2, -math.MaxInt64, math.MaxInt64, nil)
	withValues := len(c.Args) > 3
	switch {
	case err != nil:
		return err
	case len(c.Args) > 4 || withValues && !c.Is(3, "withvalues"):
		return command.ErrSyntax
	case withValues && max(count, -count) > math.MaxInt64/2:
		return command.ErrCountOutOfRange
	}
	h, err := read(c)
	if err != nil {
		return err
	}
	if h.Len() == 0 {
		return c.Reply.Array(0)
	}
	n, repeats := min(int(count), h.Len()), count < 0
	if repeats {
		n = -n
		if err := c.CheckDraws(n); err != nil {
			return err
		}
	}
	if withValues && !c.Reply.RESP3 {
		c.Reply.Array(2 * n)
	} else {
		c.Reply.Array(n)
	}
	reply := func(field, value []byte) {
		if withValues && c.Reply.RESP3 {
			c.Reply.Array(2)
		}
		c.Reply.Bulk(field)
		if withValues {
			c.Reply.Bulk(value)
		}
	}
	if !repeats {
		c.ExpectSample(n, h.Len())
		h.Sample(n, reply)
		return nil
	}
	for field, value := range h.Draws() {
		reply(field, value)
		n--
		if n == 0 || c.Reply.Full() {
			break
		}
	}
	return nil
}
