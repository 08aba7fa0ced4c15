package set

import (
	"cmp"
	"iter"
	"slices"

	"github.com/darterdb/darter/shard/draft"
)

// Intersection yields the members that all the sets have, in the order of the
// smallest. It reorders sets.
func Intersection(sets []Set) iter.Seq[[]byte] {
	slices.SortStableFunc(sets, func(a, b Set) int { return cmp.Compare(a.Len(), b.Len()) })
	return func(yield func([]byte) bool) {
		for member := range sets[0].All() {
			lacks := func(other Set) bool { return !other.Has(member) }
			if !slices.ContainsFunc(sets[1:], lacks) && !yield(member) {
				return
			}
		}
	}
}

// AddIntersection adds the members that all the sets have. It reorders sets. The
// receiver must not be one of them, nor for AddUnion and AddDifference.
func (s Set) AddIntersection(sets []Set) {
	for member := range Intersection(sets) {
		s.Add(member)
	}
}

// AddUnion adds the members of all the sets.
func (s Set) AddUnion(sets []Set) {
	for _, source := range sets {
		for member := range source.All() {
			s.Add(member)
		}
	}
}

// AddDifference fills an empty set with the members that only the first of the
// sets has.
func (s Set) AddDifference(sets []Set) {
	first, others := sets[0], sets[1:]
	subtracted := 0
	for _, other := range others {
		subtracted += other.Len()
	}
	// Looking each member up in every other set is quadratic when they are many
	// and small. Then it is cheaper to look in their union.
	if len(others) > 1 && first.Len()*len(others) > 2*(first.Len()+subtracted) {
		union := Of(draft.Beside(s.holder), Limits{})
		union.AddUnion(others)
		others = []Set{union}
	}
	for member := range first.All() {
		if !slices.ContainsFunc(others, func(other Set) bool { return other.Has(member) }) {
			s.Add(member)
		}
	}
}
