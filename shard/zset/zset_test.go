package zset

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
	"github.com/darterdb/darter/shard/shardtest"
)

type pair struct {
	member string
	score  float64
}

type model map[string]float64

func (m model) sorted() []pair {
	pairs := []pair{}
	for member, score := range m {
		pairs = append(pairs, pair{member, score})
	}
	slices.SortFunc(pairs, func(a, b pair) int {
		return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.member, b.member))
	})
	return pairs
}

func (m model) add(member string, score float64, mode Mode) Outcome {
	old, exists := m[member]
	if mode&Increment != 0 {
		score += old
	}
	switch {
	case mode&OnlyNew != 0 && exists, mode&OnlyExisting != 0 && !exists:
		return Skipped
	case !exists:
		m[member] = score
		return Added
	case math.IsNaN(score):
		return NotANumber
	case mode&OnlyGreater != 0 && score <= old, mode&OnlyLess != 0 && score >= old:
		return Skipped
	case score == old:
		return Unchanged
	}
	m[member] = score
	return Updated
}

func collect(z ZSet, span Span, reverse bool) []pair {
	pairs := []pair{}
	for member, score := range z.Range(span, reverse) {
		pairs = append(pairs, pair{string(member), score})
	}
	return pairs
}

var (
	negativeZero = math.Copysign(0, -1)

	members = rapid.OneOf(
		rapid.StringMatching(`[ab]{0,4}`),
		rapid.Map(rapid.SampledFrom([]int{127, 128, 2030, 5000, 20_000, maxPageBytes - 13, maxPageBytes, 70_000}), func(n int) string { return strings.Repeat("x", n) }),
	)
	scores = rapid.OneOf(
		rapid.Map(rapid.IntRange(-3, 3), func(n int) float64 { return float64(n) }),
		rapid.Map(rapid.Int64(), func(n int64) float64 { return float64(n) }),
		rapid.SampledFrom([]float64{math.Inf(1), math.Inf(-1), maxWhole, -maxWhole, 0.5, negativeZero}),
		rapid.Float64(),
	)
	anyLimits = rapid.SampledFrom([]Limits{{0, 0}, {6, 200}, {1000, 10000}})
)

func drawSpan(t *rapid.T, n int) Span {
	from := rapid.IntRange(0, n).Draw(t, "from")
	return Span{from, rapid.IntRange(from, n).Draw(t, "to")}
}

// freeze returns a function that requires the frozen set to have the members that it has now.
func freeze(t require.TestingT, z ZSet, want model) (check func()) {
	if z.large() == nil {
		return func() {}
	}
	keeper := new(frozentest.Keeper)
	members, want := z.Freeze(frozen.New(keeper)), maps.Clone(want)
	return func() {
		count := 0
		for member, score := range members {
			if wanted, found := want[string(member)]; !found || wanted != score {
				require.Fail(t, "wrong frozen member", "%.20q with %v", member, score)
			}
			delete(want, string(member))
			count++
		}
		require.Zero(t, len(want), "missing beside %d", count)
		copied, kept := keeper.Held()
		require.Zero(t, copied+kept)
	}
}

func TestSetBehavesLikeASortedMapAcrossTheConversion(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, limits, want := shardtest.New(t), anyLimits.Draw(t, "limits"), model{}
		isSkiplist, checkFrozen := false, func() {}
		noteAdded := func(member string) {
			isSkiplist = isSkiplist || len(want) > limits.Entries || len(member) > limits.MemberBytes
		}
		step := func(action func(*rapid.T, ZSet)) func(*rapid.T) {
			return func(t *rapid.T) {
				cell, before := shardtest.Edit(s, "key", shard.ZSet), maps.Clone(want)
				action(t, Of(cell, limits))
				require.Equal(t, !maps.Equal(before, want), cell.Changed())
				cell.Commit()
				require.Equal(t, len(want) > 0, cell.Exists())
				isSkiplist = isSkiplist && cell.Exists()
				require.Equal(t, isSkiplist, IsSkiplist(cell))
			}
		}
		add := step(func(t *rapid.T, z ZSet) {
			member, score := members.Draw(t, "member"), scores.Draw(t, "score")
			mode := Mode(rapid.IntRange(0, 31).Draw(t, "mode"))
			got, outcome := z.Add([]byte(member), score, mode)
			require.Equal(t, want.add(member, score, mode), outcome)
			require.Equal(t, want[member], got)
			if outcome == Added {
				noteAdded(member)
			}
		})
		t.Repeat(map[string]func(*rapid.T){
			"add": add, "add again": add, "add more": add,
			"add many": step(func(t *rapid.T, z ZSet) {
				prefix, score := rapid.StringMatching(`[ab]`).Draw(t, "prefix"), scores.Draw(t, "score")
				for i := range rapid.SampledFrom([]int{5, 70, 140}).Draw(t, "count") {
					member := prefix + strconv.Itoa(i*i)
					z.Add([]byte(member), score, 0)
					if want.add(member, score, 0) == Added {
						noteAdded(member)
					}
				}
			}),
			"freeze": step(func(t *rapid.T, z ZSet) {
				checkFrozen()
				checkFrozen = freeze(t, z, want)
			}),
			"remove": step(func(t *rapid.T, z ZSet) {
				member := members.Draw(t, "member")
				_, exists := want[member]
				require.Equal(t, exists, z.Remove([]byte(member)))
				delete(want, member)
			}),
			"remove span": step(func(t *rapid.T, z ZSet) {
				span := drawSpan(t, len(want))
				z.RemoveSpan(span)
				for _, p := range want.sorted()[span.From:span.To] {
					delete(want, p.member)
				}
			}),
			"by score": step(func(t *rapid.T, z ZSet) {
				low := ScoreBound{scores.Draw(t, "low"), rapid.Bool().Draw(t, "open low")}
				high := ScoreBound{scores.Draw(t, "high"), rapid.Bool().Draw(t, "open high")}
				require.Equal(t, slices.DeleteFunc(want.sorted(), func(p pair) bool {
					return p.score < low.Score || p.score > high.Score ||
						low.Exclusive && p.score == low.Score || high.Exclusive && p.score == high.Score
				}), collect(z, z.ByScore(low, high), false))
			}),
			"reverse": step(func(t *rapid.T, z ZSet) {
				span := drawSpan(t, len(want))
				pairs := want.sorted()[span.From:span.To]
				slices.Reverse(pairs)
				require.Equal(t, pairs, collect(z, span, true))
			}),
			"": step(func(t *rapid.T, z ZSet) {
				requireHolds(t, want, z)
				requireSound(t, z)
			}),
		})
		checkFrozen()
	})
}

func requireHolds(t require.TestingT, want model, z ZSet) {
	require.Equal(t, len(want), z.Len())
	pairs := want.sorted()
	require.True(t, slices.Equal(pairs, collect(z, Span{0, z.Len()}, false)), "the members in order")
	for i, p := range pairs {
		rank, score, ranked := z.Rank([]byte(p.member))
		again, scored := z.Score([]byte(p.member))
		member, _ := z.At(i)
		if !ranked || !scored || rank != i || score != p.score || again != score || string(member) != p.member {
			require.Fail(t, "wrong look-up", "%.20q at rank %d", p.member, i)
		}
	}
}

func TestLexRangeHoldsTheMembersBetweenItsBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		z, want := Of(shardtest.Edit(shardtest.New(t), "key", shard.ZSet), anyLimits.Draw(t, "limits")), model{}
		for i := range rapid.IntRange(0, 300).Draw(t, "size") {
			want[strconv.Itoa(2*i)] = 0
			z.Add([]byte(strconv.Itoa(2*i)), 0, 0)
		}
		bounds := rapid.Custom(func(t *rapid.T) LexBound {
			member := strconv.Itoa(rapid.IntRange(0, 600).Draw(t, "member"))
			return LexBound{[]byte(member), rapid.Bool().Draw(t, "open"), rapid.IntRange(-3, 3).Draw(t, "infinite") / 3}
		})
		low, high := bounds.Draw(t, "low"), bounds.Draw(t, "high")
		require.Equal(t, slices.DeleteFunc(want.sorted(), func(p pair) bool {
			toLow := cmp.Or(-low.Infinite, cmp.Compare(p.member, string(low.Member)))
			toHigh := cmp.Or(-high.Infinite, cmp.Compare(p.member, string(high.Member)))
			return toLow < 0 || toHigh > 0 || low.Exclusive && toLow == 0 || high.Exclusive && toHigh == 0
		}), collect(z, z.ByLex(low, high), false))
	})
}

func TestBuilderReplacesAnyValueWithItsMergedMembers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cell, limits := shardtest.Edit(shardtest.New(t), "key", shard.String), anyLimits.Draw(t, "limits")
		cell.SetString([]byte("old"), math.MaxInt32)
		var b Builder
		want, longest := model{}, 0
		for _, member := range rapid.SliceOf(members).Draw(t, "members") {
			score := scores.Draw(t, "score")
			old, exists := want[member]
			require.Equal(t, exists, b.Has([]byte(member)))
			b.Merge([]byte(member), score, math.Max)
			require.False(t, b.Add([]byte(member), 0))
			if exists {
				score = max(old, score)
			}
			want[member], longest = score, max(longest, len(member))
		}
		b.Store(cell, limits)
		requireHolds(t, want, Of(cell, limits))
		require.Zero(t, cell.Deadline())
		require.Equal(t, len(want) > limits.Entries || longest > limits.MemberBytes, Encoding(cell) == "skiplist")
	})
}

func TestLoaderFindsARepeatedMemberOrStoresThemAll(t *testing.T) {
	var loader Loader
	rapid.Check(t, func(t *rapid.T) {
		cell, limits := shardtest.Edit(shardtest.New(t), "key", shard.ZSet), anyLimits.Draw(t, "limits")
		names := rapid.SliceOfN(members, 0, 4).Draw(t, "members")
		for i := range rapid.SampledFrom([]int{0, 3, 126, 300}).Draw(t, "more") {
			names = append(names, strconv.Itoa(i))
		}
		loader.Reset()
		want, longest, factor := model{}, 0, rapid.IntRange(-9, 9).Draw(t, "factor")
		for i, member := range names {
			want[member] = float64(i * factor % 101)
			longest = max(longest, len(member))
			loader.Add([]byte(member), want[member])
		}
		repeated, found := loader.Finish()
		require.Equal(t, len(want) < len(names), found)
		if found {
			require.Contains(t, names[slices.Index(names, string(repeated))+1:], string(repeated))
			return
		}
		require.Equal(t, slices.Contains(names, "2"), loader.Has([]byte("2")))
		loader.Store(cell, limits)
		requireHolds(t, want, Of(cell, limits))
		requireSound(t, Of(cell, limits))
		require.Equal(t, !limits.allow(len(want), longest), IsSkiplist(cell))
	})
}

func TestOnlyASkiplistKeepsTheSignOfAZeroWhateverItsForm(t *testing.T) {
	for _, size := range []int{2, 200} {
		for _, limits := range []Limits{{}, {1000, 1000}} {
			s := shardtest.New(t)
			added, loaded := Of(shardtest.Edit(s, "added", shard.ZSet), limits), Of(shardtest.Edit(s, "loaded", shard.ZSet), limits)
			var loader Loader
			for i := range size {
				added.Add(memberNumbered(i), negativeZero, 0)
				loader.Add(memberNumbered(i), negativeZero)
			}
			loader.Finish()
			loader.Store(loaded.cell, limits)
			for _, z := range []ZSet{added, loaded} {
				for _, score := range z.All() {
					require.Equal(t, limits == Limits{}, math.Signbit(score))
				}
			}
		}
	}
}
