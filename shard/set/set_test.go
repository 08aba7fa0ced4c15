package set_test

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/set"
	"github.com/darterdb/darter/shard/shardtest"
)

var (
	integer = rapid.SampledFrom(strings.Fields(`0 1 2 3 -1 -2 32767 32768 -32768 -32769 2147483647
		2147483648 -2147483649 9223372036854775807 -9223372036854775808`))
	other = rapid.SampledFrom([]string{"", "a", "b", "-", "-0", "007", "+1", "1 ", "9223372036854775808",
		"-9223372036854775809", "18446744073709551617", strings.Repeat("x", 200), strings.Repeat("y", 40_000)})
	member = rapid.OneOf(integer, integer, integer, other)
	limit  = rapid.Custom(func(t *rapid.T) set.Limits {
		size := rapid.SampledFrom([]int{0, 3, 8, 200, 200})
		return set.Limits{Integers: size.Draw(t, "integers"), Entries: size.Draw(t, "entries"), ValueBytes: size.Draw(t, "bytes")}
	})
)

func asInteger(text string) (int64, bool) {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n, strconv.FormatInt(n, 10) == text
}

func members(s set.Set) (all []string) {
	for m := range s.All() {
		all = append(all, string(m))
	}
	return all
}

// encodingAfter returns the encoding of a set that has just gained a member.
func encodingAfter(before string, model map[string]bool, added string, limits set.Limits) string {
	if _, isInteger := asInteger(added); isInteger && (before == "" || before == "intset") {
		if len(model) <= limits.Integers {
			return "intset"
		} else if before == "intset" {
			return "hashtable"
		}
	}
	for m := range model {
		if before == "hashtable" || len(model) > limits.Entries || len(m) > limits.ValueBytes {
			return "hashtable"
		}
	}
	return "listpack"
}

func TestBehavesLikeASetAcrossConversions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		keys, limits := shardtest.New(t), limit.Draw(t, "limits")
		model, encoding := map[string]bool{}, ""
		open := func() (*shard.Cell, set.Set) {
			cell := shardtest.Edit(keys, "s", shard.Set)
			return cell, set.Of(cell, limits)
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				cell, s := open()
				m := member.Draw(t, "member")
				require.Equal(t, model[m], s.Has([]byte(m)))
				require.Equal(t, !model[m], s.Add([]byte(m)))
				require.Equal(t, !model[m], cell.Changed())
				cell.Commit()
				if !model[m] {
					model[m] = true
					encoding = encodingAfter(encoding, model, m, limits)
				}
			},
			"remove": func(t *rapid.T) {
				cell, s := open()
				m := member.Draw(t, "member")
				require.Equal(t, model[m], s.Remove([]byte(m)))
				require.Equal(t, model[m], cell.Changed())
				delete(model, m)
				if cell.Commit() {
					encoding = ""
				}
			},
			"sample": func(t *rapid.T) {
				_, s := open()
				count, sample := rapid.IntRange(0, 8).Draw(t, "count"), map[string]bool{}
				s.Sample(count, func(m []byte) { sample[string(m)] = true })
				require.Len(t, sample, min(count, len(model)))
				if len(model) > 0 {
					sample[string(s.AppendRandom(nil))] = true
					for m := range s.Draws() {
						sample[string(m)] = true
						break
					}
				}
				require.Subset(t, model, sample)
			},
			"": func(t *rapid.T) {
				cell, s := open()
				require.Equal(t, len(model) > 0, cell.Exists())
				require.Equal(t, len(model), s.Len())
				require.ElementsMatch(t, slices.Collect(maps.Keys(model)), members(s))
				if cell.Exists() {
					require.Equal(t, encoding, set.Encoding(cell))
					require.Equal(t, model[strings.Repeat("y", 40_000)], cell.Object() != nil)
				}
				if encoding == "intset" {
					var numbers []int64
					for _, m := range members(s) {
						n, _ := asInteger(m)
						numbers = append(numbers, n)
					}
					require.True(t, slices.IsSorted(numbers))
				}
			},
		})
	})
}

func TestAlgebraAgreesWithCountingAndReplacesAKey(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits := limit.Draw(t, "limits")
		var sets []set.Set
		holders := map[string]int{}
		for i := range rapid.IntRange(1, 8).Draw(t, "sets") {
			s := set.Of(new(draft.Draft), limits)
			most := rapid.SampledFrom([]int{1, 30}).Draw(t, "most")
			for _, m := range rapid.SliceOfN(member, 0, most+30/(i+1)).Draw(t, "members") {
				if s.Add([]byte(m)) {
					holders[m]++
				}
			}
			sets = append(sets, s)
		}
		cell := shardtest.Edit(shardtest.New(t), "result", shard.Set)
		check := func(operation func(set.Set, []set.Set), belongs func(m string) bool) {
			var result draft.Draft
			operation(set.Of(&result, limits), slices.Clone(sets))
			cell.SetString([]byte("old"), 1)
			result.Store(cell, shard.Set)
			want := slices.DeleteFunc(slices.Collect(maps.Keys(holders)), func(m string) bool { return !belongs(m) })
			require.ElementsMatch(t, want, members(set.Of(cell, limits)))
			require.Equal(t, len(want) > 0, cell.Exists())
			require.Zero(t, cell.Deadline())
		}
		check(set.Set.AddUnion, func(string) bool { return true })
		check(set.Set.AddIntersection, func(m string) bool { return holders[m] == len(sets) })
		check(set.Set.AddDifference, func(m string) bool { return holders[m] == 1 && sets[0].Has([]byte(m)) })
	})
}

func TestASetThatShrinksIsPackedAgainAndKeepsItsEncoding(t *testing.T) {
	cell := shardtest.Edit(shardtest.New(t), "s", shard.Set)
	s := set.Of(cell, set.Limits{Integers: 512, Entries: 128, ValueBytes: 64})
	for i := range 600 {
		s.Add([]byte(strconv.Itoa(i)))
	}
	require.NotNil(t, cell.Object())
	for i := 2; i < 600; i++ {
		s.Remove([]byte(strconv.Itoa(i)))
	}
	require.ElementsMatch(t, []string{"0", "1"}, members(s))
	require.Equal(t, "hashtable", set.Encoding(cell))
	require.LessOrEqual(t, cell.Size(), 32)
}
