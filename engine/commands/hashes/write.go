package hashes

import (
	"math/big"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
)

const (
	errValueNotInteger = resp.Error("ERR hash value is not an integer")
	errValueNotFloat   = resp.Error("ERR hash value is not a float")
	errEndlessDelta    = resp.Error("ERR value is NaN or Infinity")
)

func (s *settings) hset(c *command.Call) error {
	added, err := s.setPairs(c)
	if err != nil {
		return err
	}
	return c.Reply.Count(added)
}

func (s *settings) hmset(c *command.Call) error {
	if _, err := s.setPairs(c); err != nil {
		return err
	}
	return c.Reply.OK()
}

func (s *settings) setPairs(c *command.Call) (added int, err error) {
	if len(c.Args)%2 != 0 {
		return 0, command.ArityError(c.Command)
	}
	h, err := s.edit(c)
	if err != nil {
		return 0, err
	}
	noteFields(c, c.Args[2:])
	return h.SetAll(c.Args[2:]), nil
}

// noteFields names the fields of some pairs for the next event.
func noteFields(c *command.Call, pairs [][]byte) {
	for i := 0; i < len(pairs); i += 2 {
		c.NoteSubkey(pairs[i])
	}
}

func (s *settings) hsetnx(c *command.Call) error {
	h, err := s.edit(c)
	if err != nil {
		return err
	}
	_, found := h.Get(c.Args[2])
	if !found {
		h.Set(c.Args[2], c.Args[3])
		c.NoteSubkey(c.Args[2])
	}
	return c.Reply.Bit(!found)
}

func (s *settings) hdel(c *command.Call) error {
	h, err := s.edit(c)
	if err != nil {
		return err
	}
	deleted := 0
	for _, field := range c.Args[2:] {
		if h.Delete(field) {
			c.NoteSubkey(field)
			deleted++
		}
	}
	return c.Reply.Count(deleted)
}

func (s *settings) hincrby(c *command.Call) error {
	delta, err := c.Int(3)
	if err != nil {
		return err
	}
	h, err := s.edit(c)
	if err != nil {
		return err
	}
	text, found := h.Get(c.Args[2])
	value, ok := resp.ParseInt(text)
	if !found {
		value = 0
	} else if !ok {
		return errValueNotInteger
	}
	sum := value + delta
	if (sum < value) != (delta < 0) {
		return command.ErrOverflow
	}
	var space [20]byte
	h.Update(c.Args[2], strconv.AppendInt(space[:0], sum, 10))
	c.NoteSubkey(c.Args[2])
	return c.Reply.Int(sum)
}

func (s *settings) hincrbyfloat(c *command.Call) error {
	delta, ok := resp.ParseLongDouble(c.Args[3])
	if !ok {
		return command.ErrNotFloat
	}
	if delta.IsInf() {
		return errEndlessDelta
	}
	cell, err := c.Edit(c.Args[1], shard.Hash)
	if err != nil {
		return err
	}
	h, value := hash.Of(cell, s.limits()), new(big.Float)
	if text, found := h.Get(c.Args[2]); found {
		value, ok = resp.ParseLongDouble(text)
		if !ok {
			return errValueNotFloat
		}
	}
	sum, finite := resp.AddLongDoubles(value, delta)
	if !finite {
		return command.ErrNotFinite
	}
	h.Update(c.Args[2], sum)
	c.NoteSubkey(c.Args[2])
	// The effect is the result, since another machine might round the sum differently.
	logValues(c, cell, [][]byte{c.Args[2], sum})
	return c.Reply.Bulk(sum)
}
