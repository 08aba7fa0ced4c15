package lists

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard/list"
)

// These name the keyspace event for each end, and also the command that replays it.
var (
	pushName = [...]string{list.Head: "lpush", list.Tail: "rpush"}
	popName  = [...]string{list.Head: "lpop", list.Tail: "rpop"}
)

// endArg reads argument i as LEFT or RIGHT.
func endArg(c *command.Call, i int) (list.End, error) {
	switch {
	case c.Is(i, "left"):
		return list.Head, nil
	case c.Is(i, "right"):
		return list.Tail, nil
	}
	return 0, command.ErrSyntax
}

// indexArg reads the second argument as an index into a list, where -1 is the
// last element, and reports whether the list has it.
func indexArg(c *command.Call, length int) (index int, ok bool, err error) {
	n, err := c.Int(2)
	if n < 0 {
		n += int64(length)
	}
	return int(n), 0 <= n && n < int64(length), err
}

// bounds are the inclusive indexes of LRANGE and LTRIM.
type bounds struct{ start, stop int64 }

func boundsArgs(c *command.Call) (b bounds, err error) {
	b.start, err = c.Int(2)
	if err == nil {
		b.stop, err = c.Int(3)
	}
	return b, err
}

// within returns the part of a list that the bounds cover.
func (b bounds) within(length int) (first, count int) {
	n := int64(length)
	if b.start < 0 {
		b.start = max(b.start+n, 0)
	}
	if b.stop < 0 {
		b.stop += n
	}
	b.stop = min(b.stop, n-1)
	if b.start > b.stop {
		return 0, 0
	}
	return int(b.start), int(b.stop - b.start + 1)
}
