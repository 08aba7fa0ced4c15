package zsets

import (
	"cmp"
	"math"
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/set"
	"github.com/darterdb/darter/shard/zset"
)

// input is a sorted set, or a plain set whose members all have the score 1.
type input struct {
	cell   *shard.Cell
	size   int
	weight float64
}

func openInput(c *command.Call, key []byte) (input, error) {
	in := input{cell: c.ReadAny(key), weight: 1}
	switch {
	case !in.cell.Exists():
	case in.plain():
		in.size = set.Of(in.cell, set.Limits{}).Len()
	case in.cell.Kind() == shard.ZSet:
		in.size = zset.Of(in.cell, zset.Limits{}).Len()
	default:
		return in, command.ErrWrongType
	}
	return in, nil
}

func (in input) plain() bool { return in.cell.Kind() == shard.Set }

func (in input) score(member []byte) (float64, bool) {
	if in.plain() {
		return 1, set.Of(in.cell, set.Limits{}).Has(member)
	}
	return zset.Of(in.cell, zset.Limits{}).Score(member)
}

func (in input) all(yield func(member []byte, score float64) bool) {
	if in.plain() {
		set.Of(in.cell, set.Limits{}).All()(func(member []byte) bool { return yield(member, 1) })
	} else {
		zset.Of(in.cell, zset.Limits{}).All()(yield)
	}
}

// orZero is the rule for infinity times zero, and for opposite infinities added.
func orZero(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

func sum(old, score float64) float64 { return orZero(old + score) }

// lowest and highest, unlike min and max, pass over a score that is NaN.
func lowest(old, score float64) float64 {
	if score < old {
		return score
	}
	return old
}

func highest(old, score float64) float64 { return -lowest(-old, -score) }

// weighted returns what a member's score in an input brings to the result.
func (o *operands) weighted(in input, score float64) float64 {
	if o.counts {
		return in.weight
	}
	return score * in.weight
}

// smallestFirst orders the inputs as Redis does, which decides how sums round.
func (o *operands) smallestFirst() {
	slices.SortStableFunc(o.inputs, func(a, b input) int { return cmp.Compare(a.size, b.size) })
}

func union(o *operands, result *Result) {
	o.smallestFirst()
	for _, in := range o.inputs {
		for member, score := range in.all {
			result.Merge(member, orZero(o.weighted(in, score)), o.aggregate)
		}
	}
}

// common yields the members that all inputs have, with their combined scores.
func (o *operands) common(yield func(member []byte, score float64) bool) {
	o.smallestFirst()
candidates:
	for member, score := range o.inputs[0].all {
		score = orZero(o.weighted(o.inputs[0], score))
		for _, in := range o.inputs[1:] {
			other, ok := in.score(member)
			if !ok {
				continue candidates
			}
			score = o.aggregate(score, o.weighted(in, other))
		}
		if !yield(member, score) {
			return
		}
	}
}

func intersection(o *operands, result *Result) {
	for member, score := range o.common {
		result.Add(member, score)
	}
}

// difference reads each of the other inputs in the cheaper way: a small one is
// copied into a single set of exclusions, and a large one is asked about each member.
func difference(o *operands, result *Result) {
	first := o.inputs[0]
	excluded := Result{meter: result.meter}
	var large []input
	for _, in := range o.inputs[1:] {
		if in.size >= first.size/2 {
			large = append(large, in)
			continue
		}
		for member := range in.all {
			excluded.Add(member, 0)
		}
	}
	for member, score := range first.all {
		has := func(in input) bool {
			_, ok := in.score(member)
			return ok
		}
		if !excluded.Has(member) && !slices.ContainsFunc(large, has) {
			result.Add(member, score)
		}
	}
}
