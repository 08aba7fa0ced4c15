package zsets

import (
	"math"
	"strings"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/zset"
)

func popCommands() []*command.Row {
	const (
		fast    = command.Write | command.Fast
		several = "numkeys key [key ...] MIN|MAX [COUNT count]"
	)
	key, beforeTimeout := command.FirstKey.With(pops), command.Keys{First: 1, Last: -2, Step: 1}.With(pops)
	return []*command.Row{
		{Name: "zpopmin", Arity: -2, Flags: fast, Keys: key, Run: ascending.zpop,
			Syntax: "key [count]", Summary: "Removes and returns the members with the lowest scores."},
		{Name: "zpopmax", Arity: -2, Flags: fast, Keys: key, Run: descending.zpop,
			Syntax: "key [count]", Summary: "Removes and returns the members with the highest scores."},
		{Name: "zmpop", Arity: -4, Flags: command.Write, Keys: command.Keys{Count: 1}.With(pops), Run: zmpop,
			Syntax: several, Summary: "Pops members from the first of several sorted sets that has any."},
		{Name: "bzpopmin", Arity: -3, Flags: fast | command.Blocking, Keys: beforeTimeout, Run: ascending.bzpop,
			Syntax: "key [key ...] timeout", Summary: "Pops the lowest member of the first sorted set that has one, or waits."},
		{Name: "bzpopmax", Arity: -3, Flags: fast | command.Blocking, Keys: beforeTimeout, Run: descending.bzpop,
			Syntax: "key [key ...] timeout", Summary: "Pops the highest member of the first sorted set that has one, or waits."},
		{Name: "bzmpop", Arity: -5, Flags: command.Write | command.Blocking, Keys: command.Keys{Count: 2}.With(pops), Run: bzmpop,
			Syntax: "timeout " + several, Summary: "Pops members from the first of several sorted sets that has any, or waits."},
	}
}

// pop removes up to count members, and lists them without a header. Whichever
// command pops, the effect is that of ZPOPMIN or ZPOPMAX on the one key.
func (d direction) pop(c *command.Call, cell *shard.Cell, count int, l layout) {
	z := zset.Of(cell, zset.Limits{})
	span := d.first(zset.Span{To: z.Len()}, 0, int64(count))
	if span.Len() == 0 {
		return
	}
	for member, score := range z.Range(span, d == descending) {
		l.write(c.Reply, member, score)
	}
	if c.Reply.Starved() {
		return
	}
	z.RemoveSpan(span)
	name := "zpopmin"
	if d == descending {
		name = "zpopmax"
	}
	c.Notify(cell, command.EventZSet, name)
	if c.Logging() {
		c.LogCommand(strings.ToUpper(name), cell.Key(), span.Len())
	}
}

// available returns how many members a pop of count takes.
func available(cell *shard.Cell, count int64) int {
	return int(min(count, int64(zset.Of(cell, zset.Limits{}).Len())))
}

func (d direction) zpop(c *command.Call) (err error) {
	count, l := int64(1), flatPairs
	if len(c.Args) > 3 {
		return command.ErrSyntax
	}
	if len(c.Args) == 3 {
		count, err = c.IntIn(2, 0, math.MaxInt64, command.ErrNotPositive)
		if err != nil {
			return err
		}
		l = layoutFor(c.Reply, true)
	}
	cell, err := c.Edit(c.Args[1], shard.ZSet)
	if err != nil {
		return err
	}
	n := available(cell, count)
	l.begin(c.Reply, n)
	d.pop(c, cell, n, l)
	return nil
}

// firstWithMembers opens the first key that exists, and returns nil if none does.
func firstWithMembers(c *command.Call, keys [][]byte) (*shard.Cell, error) {
	for _, key := range keys {
		if c.Command.Flags&command.Blocking != 0 && !c.MayTake(key) {
			continue
		}
		if cell, err := c.Edit(key, shard.ZSet); err != nil || cell.Exists() {
			return cell, err
		}
	}
	return nil, nil
}

func (d direction) bzpop(c *command.Call) error {
	last := len(c.Args) - 1
	timeout, err := c.TimeoutSeconds(last)
	if err != nil {
		return err
	}
	keys := c.Args[1:last]
	cell, err := firstWithMembers(c, keys)
	if err != nil {
		return err
	}
	if cell == nil {
		return c.Block(command.Wait{Keys: keys, Kind: shard.ZSet, Timeout: timeout})
	}
	c.Reply.Array(3)
	c.Reply.Bulk(cell.Key())
	d.pop(c, cell, 1, flatPairs)
	return nil
}

// multiPop is the arguments that ZMPOP and BZMPOP share.
type multiPop struct {
	keys      [][]byte
	direction direction
	count     int64
}

// parseMultiPop reads from the number of keys, which is argument i, on.
func parseMultiPop(c *command.Call, i int) (p multiPop, err error) {
	keys, err := c.IntIn(i, 1, math.MaxInt64, resp.Error("ERR numkeys should be greater than 0"))
	if err != nil {
		return p, err
	}
	if keys >= int64(len(c.Args)-i-1) {
		return p, command.ErrSyntax
	}
	end := i + 1 + int(keys)
	p = multiPop{keys: c.Args[i+1 : end], direction: direction(c.Is(end, "max")), count: 1}
	if p.direction == ascending && !c.Is(end, "min") {
		return p, command.ErrSyntax
	}
	if c.Is(end+1, "count") && end+2 < len(c.Args) {
		end += 2
		p.count, err = c.IntIn(end, 1, math.MaxInt64, resp.Error("ERR count should be greater than 0"))
		if err != nil {
			return p, err
		}
	}
	if end != len(c.Args)-1 {
		return p, command.ErrSyntax
	}
	return p, nil
}

// try pops and replies, unless no key has members.
func (p multiPop) try(c *command.Call) (popped bool, err error) {
	cell, err := firstWithMembers(c, p.keys)
	if cell == nil {
		return false, err
	}
	n := available(cell, p.count)
	c.Reply.Array(2)
	c.Reply.Bulk(cell.Key())
	c.Reply.Array(n)
	p.direction.pop(c, cell, n, nestedPairs)
	return true, nil
}

func zmpop(c *command.Call) error {
	p, err := parseMultiPop(c, 1)
	if err != nil {
		return err
	}
	if popped, err := p.try(c); popped || err != nil {
		return err
	}
	return c.Reply.NullArray()
}

func bzmpop(c *command.Call) error {
	p, err := parseMultiPop(c, 2)
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutSeconds(1)
	if err != nil {
		return err
	}
	if popped, err := p.try(c); popped || err != nil {
		return err
	}
	return c.Block(command.Wait{Keys: p.keys, Kind: shard.ZSet, Timeout: timeout})
}
