package differential

import (
	"math"
	"slices"
	"strconv"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/test/harness"
)

// comparison reports whether darter's reply, got, agrees with Redis's, want.
type comparison func(want, got harness.Reply) bool

// agree applies a comparison, which may be nil, to replies that are not errors.
func agree(compare comparison, want, got harness.Reply) bool {
	if want.IsError() || got.IsError() {
		return want.Kind == got.Kind && want.Text == got.Text
	}
	if compare == nil {
		compare = exact
	}
	return compare(want, got)
}

// leaves returns a comparison that requires the same types and lengths
// throughout, and asks same about texts that differ.
func leaves(same func(want, got string) bool) comparison {
	var compare comparison
	compare = func(want, got harness.Reply) bool {
		return want.Kind == got.Kind && want.Null == got.Null &&
			(want.Text == got.Text || same(want.Text, got.Text)) &&
			slices.EqualFunc(want.Elems, got.Elems, compare)
	}
	return compare
}

// numbers is leaves for texts that are both numbers.
func numbers(same func(want, got float64) bool) comparison {
	return leaves(func(want, got string) bool {
		a, errA := strconv.ParseFloat(want, 64)
		b, errB := strconv.ParseFloat(got, 64)
		return errA == nil && errB == nil && same(a, b)
	})
}

func exact(want, got harness.Reply) bool { return want.String() == got.String() }

var (
	// shape ignores every text, for commands that answer at random.
	shape = leaves(func(_, _ string) bool { return true })
	// floats allows for a double that Redis prints with one digit more than identifies it.
	floats = leaves(func(want, got string) bool {
		value, err := strconv.ParseFloat(want, 64)
		return err == nil && len(want) >= 16 && got == string(resp.AppendFloat(nil, value))
	})
	// closeFloats allows for rounding in the last digits.
	closeFloats = numbers(func(want, got float64) bool { return math.Abs(want-got) <= 1e-9*max(1, math.Abs(want)) })
	// ttlSeconds and ttlMillis allow for the time between the servers' runs of a command.
	ttlSeconds = within(harness.Patience.Seconds())
	ttlMillis  = within(float64(harness.Patience.Milliseconds()))

	unordered      = sorted(exact)
	unorderedPairs = sortedPairs(exact)
)

// within lets numbers differ by slack. Negative ones are codes, and must be equal.
func within(slack float64) comparison {
	return numbers(func(want, got float64) bool { return want >= 0 && got >= 0 && math.Abs(want-got) <= slack })
}

// sorted compares after sorting the elements of both replies.
func sorted(compare comparison) comparison {
	return func(want, got harness.Reply) bool { return compare(want.Sorted(), got.Sorted()) }
}

// sortedPairs is sorted for a map, or a flat array of pairs.
func sortedPairs(compare comparison) comparison {
	return func(want, got harness.Reply) bool { return compare(want.SortedPairs(), got.SortedPairs()) }
}

// elements compares each element of an array in its own way.
func elements(compares ...comparison) comparison {
	return func(want, got harness.Reply) bool {
		if want.Kind != got.Kind || len(want.Elems) != len(compares) || len(got.Elems) != len(compares) {
			return exact(want, got)
		}
		for i, compare := range compares {
			if !agree(compare, want.Elems[i], got.Elems[i]) {
				return false
			}
		}
		return true
	}
}
