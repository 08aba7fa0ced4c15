package zset

import (
	"bytes"
	"iter"
	"math"
)

// Span is the members whose ranks are at least From and below To, where
// 0 <= From <= To <= Len.
type Span struct{ From, To int }

// Len returns the number of members in the span.
func (s Span) Len() int { return s.To - s.From }

// ScoreBound is one end of a range of scores.
type ScoreBound struct {
	Score     float64
	Exclusive bool
}

// LexBound is one end of a range of members.
type LexBound struct {
	Member    []byte
	Exclusive bool
	// Infinite is -1 for a bound below every member, and 1 for one above.
	Infinite int
}

// ByScore returns the span of the members whose scores lie between two bounds.
func (z ZSet) ByScore(low, high ScoreBound) Span {
	from := z.countScores(low.Score, low.Exclusive)
	return Span{from, max(from, z.countScores(high.Score, !high.Exclusive))}
}

// ByLex returns the span of the members that lie between two bounds. It is
// meaningful only if all members have the same score.
func (z ZSet) ByLex(low, high LexBound) Span {
	from := z.countMembers(low, low.Exclusive)
	return Span{from, max(from, z.countMembers(high, !high.Exclusive))}
}

func (z ZSet) countScores(limit float64, orEqual bool) int {
	l := z.large()
	switch {
	case l == nil:
		return z.small().skipWhile(func(_ []byte, score float64) bool { return score < limit || orEqual && score == limit })
	case orEqual && math.IsInf(limit, 1):
		return l.Len()
	case orEqual:
		limit = math.Nextafter(limit, math.Inf(1))
	}
	return l.tree.countBefore(&l.store, key{score: limit})
}

func (z ZSet) countMembers(limit LexBound, orEqual bool) int {
	switch {
	case limit.Infinite < 0:
		return 0
	case limit.Infinite > 0:
		return z.Len()
	}
	below := func(member []byte) bool {
		order := bytes.Compare(member, limit.Member)
		return order < 0 || orEqual && order == 0
	}
	if l := z.large(); l != nil {
		return l.tree.countWhile(func(r ref) bool { return below(l.store.member(r)) })
	}
	return z.small().skipWhile(func(member []byte, _ float64) bool { return below(member) })
}

// All returns every member and its score, in order.
func (z ZSet) All() iter.Seq2[[]byte, float64] { return z.Range(Span{0, z.Len()}, false) }

// Range returns the members of a span and their scores, in order or in reverse.
// The set must not change meanwhile.
func (z ZSet) Range(span Span, reverse bool) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) { z.walk(span, reverse, yield) }
}

func (z ZSet) walk(span Span, reverse bool, yield func([]byte, float64) bool) {
	if l := z.large(); l != nil {
		l.walk(span, reverse, yield)
	} else if reverse {
		z.small().walkBack(span, yield)
	} else {
		z.small().walk(span, yield)
	}
}

// At returns the member with a rank, which must exist, and its score.
func (z ZSet) At(rank int) (member []byte, score float64) {
	for member, score = range z.Range(Span{rank, rank + 1}, false) {
	}
	return member, score
}

// RemoveSpan removes the members of a span.
func (z ZSet) RemoveSpan(span Span) {
	l := z.large()
	switch {
	case span.Len() == 0:
	case l == nil:
		s := z.small()
		start := s.skip(headerBytes, span.From)
		cutSmall(z.cell, start, s.skip(start, span.Len()), span)
	case span.Len() == l.Len():
		z.cell.SetBytes(nil)
	default:
		if z.cell.Timed() {
			l.walk(span, false, func(member []byte, _ float64) bool {
				z.cell.ClearElementDeadline(member)
				return z.cell.Timed()
			})
		}
		l.removeSpan(span)
		z.cell.Touch()
		packIfShrunk(z.cell, l)
	}
}
