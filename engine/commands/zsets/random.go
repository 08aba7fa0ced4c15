package zsets

import (
	"math"
	"math/rand/v2"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/dict"
	"github.com/darterdb/darter/shard/zset"
)

func zrandmember(c *command.Call) error {
	if len(c.Args) > 2 {
		return zrandmemberCount(c)
	}
	z, err := read(c, 1)
	if err != nil {
		return err
	}
	if z.Len() == 0 {
		return c.Reply.Null()
	}
	member, _ := z.At(rand.IntN(z.Len()))
	return c.Reply.Bulk(member)
}

func zrandmemberCount(c *command.Call) error {
	count, err := c.IntIn(2, -math.MaxInt64, math.MaxInt64, nil)
	if err != nil {
		return err
	}
	withScores := len(c.Args) > 3
	if len(c.Args) > 4 || withScores && !c.Is(3, "withscores") {
		return command.ErrSyntax
	}
	if withScores && max(count, -count) > math.MaxInt64/2 {
		return command.ErrCountOutOfRange
	}
	z, err := read(c, 1)
	if err != nil {
		return err
	}
	l := layoutFor(c.Reply, withScores)
	switch {
	case z.Len() == 0 || count >= int64(z.Len()):
		l.writeSpan(c.Reply, z, zset.Span{To: z.Len()}, true)
	case count >= 0:
		c.ExpectSample(int(count), z.Len())
		writeSample(c.Reply, l, z, int(count))
	default:
		if err := c.CheckDraws(int(-count)); err != nil {
			return err
		}
		writeDraws(c.Reply, l, z, int(-count))
	}
	return nil
}

// writeDraws writes members that are picked independently.
func writeDraws(reply *resp.Writer, l layout, z zset.ZSet, count int) {
	l.begin(reply, count)
	for ; count > 0 && !reply.Full(); count-- {
		member, score := z.At(rand.IntN(z.Len()))
		l.write(reply, member, score)
	}
}

// writeSample writes count different members, of a set that has more.
func writeSample(reply *resp.Writer, l layout, z zset.ZSet, count int) {
	l.begin(reply, count)
	size := z.Len()
	if count > size/8 {
		lottery := dict.Lottery{Winners: count, Entrants: size}
		for member, score := range z.All() {
			if lottery.Draw() {
				l.write(reply, member, score)
			}
		}
		return
	}
	for taken := map[int]bool{}; len(taken) < count; {
		if rank := rand.IntN(size); !taken[rank] {
			taken[rank] = true
			member, score := z.At(rank)
			l.write(reply, member, score)
		}
	}
}
