package zsets

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/zset"
)

func (f *family) addCommands() []*command.Row {
	const flags = command.Write | command.Grows | command.Fast
	return []*command.Row{
		{Name: "zadd", Arity: -4, Flags: flags, Keys: command.FirstKey.With(updates), Run: f.zadd, Event: "zadd",
			Syntax:  "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
			Summary: "Adds members to a sorted set, or changes their scores."},
		{Name: "zincrby", Arity: 4, Flags: flags, Keys: command.FirstKey.With(updates | command.KeyAccess), Run: f.zincrby,
			Syntax: "key increment member", Summary: "Adds a number to the score of a member."},
	}
}

func (f *family) zadd(c *command.Call) error    { return f.add(c, 0) }
func (f *family) zincrby(c *command.Call) error { return f.add(c, zset.Increment) }

type addOptions struct {
	mode         zset.Mode
	countUpdates bool
	first        int // the argument with the first score
}

func parseAdd(c *command.Call, mode zset.Mode) (addOptions, error) {
	o := addOptions{mode: mode, first: 2}
	for o.take(c) {
		o.first++
	}
	rest, compares := len(c.Args)-o.first, o.mode&(zset.OnlyGreater|zset.OnlyLess)
	switch {
	case rest == 0 || rest%2 != 0:
		return o, command.ErrSyntax
	case o.mode&zset.OnlyNew != 0 && o.mode&zset.OnlyExisting != 0:
		return o, resp.Error("ERR XX and NX options at the same time are not compatible")
	case compares == zset.OnlyGreater|zset.OnlyLess, compares != 0 && o.mode&zset.OnlyNew != 0:
		return o, resp.Error("ERR GT, LT, and/or NX options at the same time are not compatible")
	case o.mode&zset.Increment != 0 && rest > 2:
		return o, resp.Error("ERR INCR option supports a single increment-element pair")
	}
	return o, nil
}

// take reports whether the next argument is an option, and notes it.
func (o *addOptions) take(c *command.Call) bool {
	switch i := o.first; {
	case c.Is(i, "nx"):
		o.mode |= zset.OnlyNew
	case c.Is(i, "xx"):
		o.mode |= zset.OnlyExisting
	case c.Is(i, "gt"):
		o.mode |= zset.OnlyGreater
	case c.Is(i, "lt"):
		o.mode |= zset.OnlyLess
	case c.Is(i, "incr"):
		o.mode |= zset.Increment
	case c.Is(i, "ch"):
		o.countUpdates = true
	default:
		return false
	}
	return true
}

func (f *family) add(c *command.Call, mode zset.Mode) error {
	o, err := parseAdd(c, mode)
	if err != nil {
		return err
	}
	scores := make([]float64, 0, 16) // on the stack, for all but a long command
	for i := o.first; i < len(c.Args); i += 2 {
		score, err := c.Float(i)
		if err != nil {
			return err
		}
		scores = append(scores, score)
	}
	cell, err := c.Edit(c.Args[1], shard.ZSet)
	if err != nil {
		return err
	}
	z := zset.Of(cell, f.limits())
	if o.mode&zset.Increment != 0 {
		score, outcome := z.Add(c.Args[o.first+1], scores[0], o.mode)
		return replyIncrement(c, cell, score, outcome)
	}
	count := 0
	for i, score := range scores {
		_, outcome := z.Add(c.Args[o.first+2*i+1], score, o.mode)
		if outcome == zset.Added || outcome == zset.Updated && o.countUpdates {
			count++
		}
	}
	return c.Reply.Count(count)
}

func replyIncrement(c *command.Call, cell *shard.Cell, score float64, outcome zset.Outcome) error {
	switch outcome {
	case zset.NotANumber:
		return resp.Error("ERR resulting score is not a number (NaN)")
	case zset.Skipped:
		return c.Reply.Null()
	case zset.Added, zset.Updated:
		c.Notify(cell, command.EventZSet, "zincr")
	}
	return c.Reply.Double(score)
}
