package lists

import (
	"bytes"
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
)

const (
	errZeroRank = resp.Error("ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... " +
		"or use negative to start from the end of the list")
	errNegativeCount  = resp.Error("ERR COUNT can't be negative")
	errNegativeMaxLen = resp.Error("ERR MAXLEN can't be negative")
)

// read opens the command's key. Limits matter only to changes.
func read(c *command.Call) (list.List, error) {
	cell, err := c.Read(c.Args[1], shard.List)
	return list.Of(cell, list.Limits{}), err
}

func llen(c *command.Call) error {
	items, err := read(c)
	if err != nil {
		return err
	}
	return c.Reply.Count(items.Len())
}

func lindex(c *command.Call) error {
	items, err := read(c)
	if err != nil {
		return err
	}
	if items.Len() == 0 {
		return c.Reply.Null()
	}
	index, ok, err := indexArg(c, items.Len())
	if err != nil {
		return err
	}
	if !ok {
		return c.Reply.Null()
	}
	return c.Reply.Bulk(items.At(index))
}

func lrange(c *command.Call) error {
	bounds, err := boundsArgs(c)
	if err != nil {
		return err
	}
	items, err := read(c)
	if err != nil {
		return err
	}
	first, count := bounds.within(items.Len())
	replyElements(c, items.Walk(list.Head, first), count)
	return nil
}

// manyElements are worth measuring first, so that their reply is built in one buffer.
const manyElements = 8192

func replyBytes(cursor list.Cursor, count int) (size int) {
	for range count {
		element, _ := cursor.Next()
		size += resp.BulkBytes(len(element))
	}
	return size
}

// replyElements writes an array of a cursor's next elements.
func replyElements(c *command.Call, cursor list.Cursor, count int) {
	if count >= manyElements {
		c.ExpectReply(replyBytes(cursor, count))
	}
	c.Reply.Array(count)
	for range count {
		element, _ := cursor.Next()
		c.Reply.Bulk(element)
	}
}

// search is the options of LPOS. A count or maxLen of 0 is no limit.
type search struct {
	rank, count, maxLen int64
	counted             bool
}

func searchArgs(c *command.Call) (s search, err error) {
	s = search{rank: 1, count: 1}
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case i+1 == len(c.Args):
			err = command.ErrSyntax
		case c.Is(i, "rank"):
			s.rank, err = c.IntIn(i+1, -math.MaxInt64, math.MaxInt64, nil)
			if err == nil && s.rank == 0 {
				err = errZeroRank
			}
		case c.Is(i, "count"):
			s.count, err = c.IntIn(i+1, 0, math.MaxInt64, errNegativeCount)
			s.counted = true
		case c.Is(i, "maxlen"):
			s.maxLen, err = c.IntIn(i+1, 0, math.MaxInt64, errNegativeMaxLen)
		default:
			err = command.ErrSyntax
		}
	}
	return s, err
}

// run reports the index of each wanted occurrence of a value, and returns how many there are.
func (s search) run(items list.List, value []byte, report func(index int)) (found int) {
	from, index, step, skip := list.Head, 0, 1, s.rank-1
	if s.rank < 0 {
		from = list.Tail
		index = items.Len() - 1
		step = -1
		skip = -s.rank - 1
	}
	cursor := items.Walk(from, 0)
	for seen := int64(0); s.maxLen == 0 || seen < s.maxLen; seen, index = seen+1, index+step {
		element, ok := cursor.Next()
		if !ok {
			break
		}
		if !bytes.Equal(element, value) {
			continue
		}
		skip--
		if skip < 0 {
			report(index)
			found++
			if int64(found) == s.count {
				break
			}
		}
	}
	return found
}

func lpos(c *command.Call) error {
	s, err := searchArgs(c)
	if err != nil {
		return err
	}
	items, err := read(c)
	if err != nil {
		return err
	}
	mark := c.Reply.Mark()
	found := s.run(items, c.Args[2], func(index int) { c.Reply.Count(index) })
	switch {
	case s.counted:
		return c.Reply.ArrayAt(mark, found)
	case found == 0:
		return c.Reply.Null()
	}
	return nil
}
