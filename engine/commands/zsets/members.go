package zsets

import (
	"math"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/zset"
)

func memberCommands() []*command.Row {
	const fast = command.ReadOnly | command.Fast
	key := command.FirstKey.With(reads)
	return []*command.Row{
		{Name: "zcard", Arity: 2, Flags: fast, Keys: command.FirstKey.With(command.KeyRO), Run: zcard,
			Syntax: "key", Summary: "Counts the members of a sorted set."},
		{Name: "zscore", Arity: 3, Flags: fast, Keys: key, Run: zscore,
			Syntax: "key member", Summary: "Gives the score of a member."},
		{Name: "zmscore", Arity: -3, Flags: fast, Keys: key, Run: zmscore,
			Syntax: "key member [member ...]", Summary: "Gives the scores of several members."},
		{Name: "zrank", Arity: -3, Flags: fast, Keys: key, Run: ascending.rank,
			Syntax: "key member [WITHSCORE]", Summary: "Gives the position of a member, counted from the lowest score."},
		{Name: "zrevrank", Arity: -3, Flags: fast, Keys: key, Run: descending.rank,
			Syntax: "key member [WITHSCORE]", Summary: "Gives the position of a member, counted from the highest score."},
		{Name: "zrem", Arity: -3, Flags: command.Write | command.Fast, Keys: command.FirstKey.With(removes), Run: zrem, Event: "zrem",
			Syntax: "key member [member ...]", Summary: "Removes members from a sorted set."},
		{Name: "zrandmember", Arity: -2, Flags: command.ReadOnly, Keys: key, Run: zrandmember,
			Tips:   command.Nondeterministic,
			Syntax: "key [count [WITHSCORES]]", Summary: "Picks members at random; a negative count allows repeats."},
		{Name: "zscan", Arity: -3, Flags: command.ReadOnly, Keys: key, Run: zscan,
			Tips:   command.Nondeterministic,
			Syntax: "key cursor [MATCH pattern] [COUNT count] [NOSCORES]", Summary: "Walks the members and scores, a few at a time."},
	}
}

func zcard(c *command.Call) error {
	z, err := read(c, 1)
	if err != nil {
		return err
	}
	return c.Reply.Count(z.Len())
}

func zscore(c *command.Call) error {
	z, err := lookup(c)
	if err != nil {
		return err
	}
	writeScore(c.Reply, z, c.Args[2])
	return nil
}

func zmscore(c *command.Call) error {
	z, err := lookup(c)
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		writeScore(c.Reply, z, member)
	}
	return nil
}

func writeScore(reply *resp.Writer, z zset.ZSet, member []byte) {
	if score, ok := z.Score(member); ok {
		reply.Double(score)
	} else {
		reply.Null()
	}
}

func (d direction) rank(c *command.Call) error {
	withScore := len(c.Args) == 4
	if len(c.Args) > 4 {
		return command.ArityError(c.Command)
	}
	if withScore && !c.Is(3, "withscore") {
		return command.ErrSyntax
	}
	z, err := read(c, 1)
	if err != nil {
		return err
	}
	rank, score, ok := z.Rank(c.Args[2])
	if d == descending {
		rank = z.Len() - 1 - rank
	}
	switch {
	case !ok && withScore:
		return c.Reply.NullArray()
	case !ok:
		return c.Reply.Null()
	case !withScore:
		return c.Reply.Count(rank)
	}
	c.Reply.Array(2)
	c.Reply.Count(rank)
	return c.Reply.Double(score)
}

func zrem(c *command.Call) error {
	z, err := editToShrink(c, c.Args[1])
	if err != nil {
		return err
	}
	removed := 0
	for _, member := range c.Args[2:] {
		if z.Remove(member) {
			removed++
		}
	}
	return c.Reply.Count(removed)
}

func zscan(c *command.Call) error {
	if _, err := c.Cursor(2); err != nil {
		return err
	}
	cell, err := c.Read(c.Args[1], shard.ZSet)
	if err != nil {
		return err
	}
	mark, written := c.Reply.Mark(), 0
	if !cell.Exists() {
		return c.ScanReply(mark, 0, 0)
	}
	args, err := c.PairScanArgs(2, "noscores")
	if err != nil {
		return err
	}
	var space [32]byte
	next := zset.Of(cell, zset.Limits{}).Scan(args.Cursor, args.Count, func(member []byte, score float64) {
		if !args.Matches(member) {
			return
		}
		c.Reply.Bulk(member)
		written++
		if !args.OnlyNames {
			c.Reply.Bulk(appendScannedScore(space[:0], score, zset.IsSkiplist(cell)))
			written++
		}
	})
	return c.ScanReply(mark, written, next)
}

// appendScannedScore follows Redis, whose ZSCAN alone prints 17 digits, and only
// for a skiplist.
func appendScannedScore(dst []byte, score float64, skiplist bool) []byte {
	if skiplist && !math.IsInf(score, 0) {
		return strconv.AppendFloat(dst, score, 'g', 17, 64)
	}
	return resp.AppendFloat(dst, score)
}
