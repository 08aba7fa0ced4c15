package geo

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/zsets"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/geo"
	"github.com/darterdb/darter/shard/zset"
)

func geoadd(c *command.Call) error {
	mode, countUpdates, first := parseAddOptions(c)
	rest := len(c.Args) - first
	if rest == 0 || rest%3 != 0 || mode == zset.OnlyNew|zset.OnlyExisting {
		return command.ErrSyntax
	}
	scores := make([]float64, 0, 16) // on the stack, for all but a long command
	for i := first; i < len(c.Args); i += 3 {
		point, err := parsePoint(c, i)
		if err != nil {
			return err
		}
		scores = append(scores, point.Score())
	}
	cell, err := c.Edit(c.Args[1], shard.ZSet)
	if err != nil {
		return err
	}
	var limits zset.Limits
	if !zset.IsSkiplist(cell) { // they are slow to look up, and a skiplist is past them
		limits = zsets.Limits(c.Config())
	}
	places, count := zset.Of(cell, limits), 0
	for i, score := range scores {
		_, outcome := places.Add(c.Args[first+3*i+2], score, mode)
		if outcome == zset.Added || outcome == zset.Updated && countUpdates {
			count++
		}
	}
	return c.Reply.Count(count)
}

func parseAddOptions(c *command.Call) (mode zset.Mode, countUpdates bool, next int) {
	for next = 2; ; next++ {
		switch {
		case c.Is(next, "nx"):
			mode |= zset.OnlyNew
		case c.Is(next, "xx"):
			mode |= zset.OnlyExisting
		case c.Is(next, "ch"):
			countUpdates = true
		default:
			return mode, countUpdates, next
		}
	}
}

func locate(places zset.ZSet, member []byte) (geo.Point, bool) {
	score, ok := places.Score(member)
	return geo.FromScore(score), ok
}

func geopos(c *command.Call) error {
	places, err := read(c, 1)
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		if point, ok := locate(places, member); ok {
			writePoint(c.Reply, point)
		} else {
			c.Reply.NullArray()
		}
	}
	return nil
}

func geohash(c *command.Call) error {
	places, err := read(c, 1)
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		if point, ok := locate(places, member); ok {
			text := point.Geohash()
			c.Reply.Bulk(text[:])
		} else {
			c.Reply.Null()
		}
	}
	return nil
}

func geodist(c *command.Call) (err error) {
	unit := 1.0
	if len(c.Args) > 5 {
		return command.ErrSyntax
	}
	if len(c.Args) == 5 {
		unit, err = parseUnit(c, 4)
		if err != nil {
			return err
		}
	}
	places, err := read(c, 1)
	if err != nil {
		return err
	}
	from, hasFrom := locate(places, c.Args[2])
	to, hasTo := locate(places, c.Args[3])
	if !hasFrom || !hasTo {
		return c.Reply.Null()
	}
	writeDistance(c.Reply, geo.Distance(from, to)/unit)
	return nil
}
