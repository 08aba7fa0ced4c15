package sets

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/set"
)

const (
	errNoKeys        = resp.Error("ERR numkeys should be greater than 0")
	errTooFewKeys    = resp.Error("ERR Number of keys can't be greater than number of args")
	errNegativeLimit = resp.Error("ERR LIMIT can't be negative")
)

// operation fills an empty set from others.
type operation func(result set.Set, sources []set.Set)

func readAll(c *command.Call, keys [][]byte) (sources []set.Set, err error) {
	sources = make([]set.Set, len(keys))
	for i, key := range keys {
		sources[i], err = read(c, key)
		if err != nil {
			return nil, err
		}
	}
	return sources, nil
}

// listing returns the command that replies with the result of an operation.
func (s *settings) listing(fill operation) command.Handler {
	return func(c *command.Call) error {
		sources, err := readAll(c, c.Args[1:])
		if err != nil {
			return err
		}
		result := set.Of(&draft.Draft{Meter: c.Meter()}, s.limits())
		fill(result, sources)
		return replyMembers(c, result)
	}
}

// storing returns the command that stores the result of an operation.
func (s *settings) storing(fill operation) command.Handler {
	return func(c *command.Call) error {
		sources, err := readAll(c, c.Args[2:])
		if err != nil {
			return err
		}
		holder := draft.Draft{Meter: c.Meter()}
		result := set.Of(&holder, s.limits())
		fill(result, sources)
		length := result.Len()
		destination := c.EditAny(c.Args[1])
		old := command.KindOf(destination)
		holder.Store(destination, shard.Set)
		c.NotifyOverwrite(destination, old)
		return c.Reply.Count(length)
	}
}

// sinter needs no draft, since an intersection yields no member twice.
func sinter(c *command.Call) error {
	sources, err := readAll(c, c.Args[1:])
	if err != nil {
		return err
	}
	mark, n := c.Reply.Mark(), 0
	for member := range set.Intersection(sources) {
		c.Reply.Bulk(member)
		n++
	}
	return c.Reply.Before(mark, func() { c.Reply.Set(n) })
}

func sintercard(c *command.Call) error {
	keys, err := c.IntIn(1, 1, math.MaxInt64, errNoKeys)
	if err != nil {
		return err
	}
	if keys > int64(len(c.Args)-2) {
		return errTooFewKeys
	}
	options := 2 + int(keys)
	var limit, n int64
	for i := options; i < len(c.Args); i += 2 {
		if !c.Is(i, "limit") || i+1 == len(c.Args) {
			return command.ErrSyntax
		}
		limit, err = c.IntIn(i+1, 0, math.MaxInt64, errNegativeLimit)
		if err != nil {
			return err
		}
	}
	sources, err := readAll(c, c.Args[2:options])
	if err != nil {
		return err
	}
	for range set.Intersection(sources) {
		n++
		if n == limit {
			break
		}
	}
	return c.Reply.Int(n)
}
