package zsets

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/zset"
)

// measure is what the bounds of a range are given in.
type measure uint8

const (
	byRank measure = iota
	byScore
	byLex
)

// direction is the end of the order that a command starts from.
type direction bool

const (
	ascending  direction = false
	descending direction = true
)

// first returns at most count members of a span, after skipping some.
func (d direction) first(span zset.Span, skip, count int64) zset.Span {
	skipped := int(min(skip, int64(span.Len())))
	taken := int(min(count, int64(span.Len()-skipped)))
	if d == descending {
		return zset.Span{From: span.To - skipped - taken, To: span.To - skipped}
	}
	return zset.Span{From: span.From + skipped, To: span.From + skipped + taken}
}

// bounds are the two ends of a range, in the pair of fields for its measure.
type bounds struct {
	measure   measure
	direction direction
	ranks     [2]int64
	scores    [2]zset.ScoreBound
	members   [2]zset.LexBound
}

// parse reads arguments i and i+1. Descending, ranks count from the top, and
// other ranges name their high end first.
func (b *bounds) parse(c *command.Call, i int) (err error) {
	for end := range 2 {
		side := end
		if b.direction == descending {
			side = 1 - end
		}
		switch b.measure {
		case byRank:
			b.ranks[end], err = c.Int(i + end)
		case byScore:
			b.scores[side], err = parseScoreBound(c.Args[i+end])
		case byLex:
			b.members[side], err = parseLexBound(c.Args[i+end])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *bounds) span(z zset.ZSet) zset.Span {
	switch b.measure {
	case byScore:
		return z.ByScore(b.scores[0], b.scores[1])
	case byLex:
		return z.ByLex(b.members[0], b.members[1])
	}
	size, start, stop := int64(z.Len()), b.ranks[0], b.ranks[1]
	if start < 0 {
		start = max(start+size, 0)
	}
	if stop < 0 {
		stop += size
	}
	stop = min(stop, size-1)
	if start > stop {
		return zset.Span{}
	}
	return b.direction.first(zset.Span{To: int(size)}, start, stop-start+1)
}

// parseScoreBound is laxer than a score's syntax, as in Redis: spaces may lead,
// nothing at all is 0, and a number out of range is rounded.
func parseScoreBound(arg []byte) (bound zset.ScoreBound, err error) {
	arg, bound.Exclusive = bytes.CutPrefix(arg, []byte("("))
	if len(arg) == 0 {
		return bound, nil
	}
	arg = bytes.TrimLeft(arg, " \t\n\v\f\r")
	var ok bool
	bound.Score, ok = resp.ParseFloat(arg)
	if ok {
		return bound, nil
	}
	bound.Score, err = strconv.ParseFloat(string(arg), 64)
	if errors.Is(err, strconv.ErrRange) || err == nil && bound.Score == 0 {
		return bound, nil
	}
	return bound, resp.Error("ERR min or max is not a float")
}

func parseLexBound(arg []byte) (zset.LexBound, error) {
	switch {
	case string(arg) == "-":
		return zset.LexBound{Infinite: -1}, nil
	case string(arg) == "+":
		return zset.LexBound{Infinite: 1}, nil
	case len(arg) > 0 && (arg[0] == '[' || arg[0] == '('):
		return zset.LexBound{Member: arg[1:], Exclusive: arg[0] == '('}, nil
	}
	return zset.LexBound{}, resp.Error("ERR min or max not valid string range item")
}
