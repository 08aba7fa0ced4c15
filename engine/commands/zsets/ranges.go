package zsets

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/zset"
)

func (f *family) rangeCommands() []*command.Row {
	const (
		flags   = command.ReadOnly | command.Brief
		limit   = " [LIMIT offset count]"
		general = "start stop [BYSCORE|BYLEX] [REV]" + limit
	)
	key := command.FirstKey.With(reads)
	return []*command.Row{
		{Name: "zrange", Arity: -4, Flags: flags, Keys: key, Run: rangeForm{general: true}.list,
			Syntax: "key " + general + " [WITHSCORES]", Summary: "Lists the members in a range of ranks, scores or names."},
		{Name: "zrevrange", Arity: -4, Flags: flags, Keys: key, Run: rangeForm{direction: descending}.list,
			Syntax: "key start stop [WITHSCORES]", Summary: "Lists the members in a range of ranks, from the highest score."},
		{Name: "zrangebyscore", Arity: -4, Flags: flags, Keys: key, Run: rangeForm{measure: byScore}.list,
			Syntax: "key min max [WITHSCORES]" + limit, Summary: "Lists the members in a range of scores."},
		{Name: "zrevrangebyscore", Arity: -4, Flags: flags, Keys: key, Run: rangeForm{measure: byScore, direction: descending}.list,
			Syntax: "key max min [WITHSCORES]" + limit, Summary: "Lists the members in a range of scores, from the highest."},
		{Name: "zrangebylex", Arity: -4, Flags: flags, Keys: key, Run: rangeForm{measure: byLex}.list,
			Syntax: "key min max" + limit, Summary: "Lists the members in a range of names."},
		{Name: "zrevrangebylex", Arity: -4, Flags: flags, Keys: key, Run: rangeForm{measure: byLex, direction: descending}.list,
			Syntax: "key max min" + limit, Summary: "Lists the members in a range of names, from the last."},
		{Name: "zrangestore", Arity: -5, Flags: command.Write | command.Grows | command.Expands, Keys: command.TwoKeys.With(overwrites, reads),
			Run: f.zrangestore, Event: "zrangestore",
			Syntax: "destination source " + general, Summary: "Copies a range of a sorted set to another key."},
	}
}

// rangeForm is one of the ways to ask for a range.
type rangeForm struct {
	measure   measure
	direction direction
	general   bool // options choose the measure and the direction
	stores    bool
}

type rangeQuery struct {
	bounds
	offset, count int64
	withScores    bool
}

// parse reads the arguments after the key, which is argument key.
func (form rangeForm) parse(c *command.Call, key int, q *rangeQuery) (err error) {
	q.measure, q.direction, q.count = form.measure, form.direction, -1
	for i := key + 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "withscores") && !form.stores:
			q.withScores = true
		case c.Is(i, "limit") && i+2 < len(c.Args):
			q.offset, err = c.Int(i + 1)
			if err != nil {
				return err
			}
			q.count, err = c.Int(i + 2)
			if err != nil {
				return err
			}
			i += 2
		case c.Is(i, "rev") && form.general && q.direction == ascending:
			q.direction = descending
		case c.Is(i, "byscore") && form.general && q.measure == byRank:
			q.measure = byScore
		case c.Is(i, "bylex") && form.general && q.measure == byRank:
			q.measure = byLex
		default:
			return command.ErrSyntax
		}
	}
	if q.measure == byRank && q.count != -1 {
		return resp.Error("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	}
	if q.measure == byLex && q.withScores {
		return resp.Error("ERR syntax error, WITHSCORES not supported in combination with BYLEX")
	}
	return q.parse(c, key+1)
}

func (q *rangeQuery) limitedSpan(z zset.ZSet) zset.Span {
	switch {
	case q.measure == byRank:
		return q.span(z)
	case q.offset < 0:
		return zset.Span{}
	case q.count < 0:
		return q.direction.first(q.span(z), q.offset, math.MaxInt64)
	}
	return q.direction.first(q.span(z), q.offset, q.count)
}

func (form rangeForm) list(c *command.Call) error {
	var q rangeQuery
	if err := form.parse(c, 1, &q); err != nil {
		return err
	}
	z, err := read(c, 1)
	if err != nil {
		return err
	}
	layoutFor(c.Reply, q.withScores).writeSpan(c.Reply, z, q.limitedSpan(z), q.direction == descending)
	return nil
}

func (f *family) zrangestore(c *command.Call) error {
	var q rangeQuery
	if err := (rangeForm{general: true, stores: true}).parse(c, 2, &q); err != nil {
		return err
	}
	z, err := read(c, 2)
	if err != nil {
		return err
	}
	result := NewResult(c)
	for member, score := range z.Range(q.limitedSpan(z), false) {
		result.Add(member, score)
	}
	return f.store(c, &result)
}
