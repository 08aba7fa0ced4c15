package zset

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
	"github.com/darterdb/darter/shard/shardtest"
)

func newRandom(t *testing.T) *rand.Rand {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	return rand.New(rand.NewPCG(seed, 0))
}

func newLargeSet(t *testing.T) ZSet {
	return Of(shardtest.Edit(shardtest.New(t), "key", shard.ZSet), Limits{})
}

func memberNumbered(i int) []byte { return fmt.Appendf(nil, "member:%09d", i) }

// requireSound checks the form of a set, and the accounts of a large one.
func requireSound(t require.TestingT, z ZSet) {
	l := z.large()
	if l == nil {
		require.LessOrEqual(t, z.Len(), maxPackedMembers)
		return
	}
	require.False(t, l.shouldPack())
	require.Equal(t, l.tree.bytes, requireSoundNode(t, &l.store, &l.tree.root))
	live, capacity := 0, 0
	for member := range l.all {
		live += recordSize(member)
	}
	require.Equal(t, live, l.store.live)
	for i := range l.store.pages {
		p := &l.store.pages[i]
		capacity += cap(p.bytes)
		used := int(p.heads) * headBytes
		for head := range int(p.heads) {
			if !p.dead(head) {
				used += recordSize(p.member(head)) - headBytes
			}
		}
		if used+int(p.free) != len(p.bytes) || p.bin != binOf(p.room()) {
			require.Fail(t, "wrong account of a page", "page %d", i)
		}
	}
	require.Equal(t, capacity, l.store.capacity)
}

// requireSoundNode checks a subtree's fill, counts and copied keys, and returns its bytes.
func requireSoundNode(t require.TestingT, records *store, n *node) int {
	bytes, fresh := n.bytes(), *n
	fresh.noteFirst(records)
	require.True(t, fresh.first == n.first && fresh.score == n.score, "the first member")
	for i := range n.children {
		width, limit := n.children[i].fill()
		require.GreaterOrEqual(t, width, minFill(limit))
		bytes += requireSoundNode(t, records, &n.children[i])
	}
	require.True(t, n.isLeaf() || membersUnder(n.children) == int(n.count), "the count")
	return bytes
}

var orders = map[string]func(random *rand.Rand, step int) float64{
	"random":  func(random *rand.Rand, _ int) float64 { return random.Float64() },
	"ties":    func(random *rand.Rand, _ int) float64 { return float64(random.IntN(3)) },
	"rising":  func(_ *rand.Rand, step int) float64 { return float64(step) },
	"falling": func(_ *rand.Rand, step int) float64 { return float64(-step) },
}

func TestDeepSetStaysRightAsItGrowsChurnsAndShrinks(t *testing.T) {
	for name, order := range orders {
		t.Run(name, func(t *testing.T) {
			random, z, want, step := newRandom(t), newLargeSet(t), model{}, 0
			for _, addPercent := range []int{95, 50, 10, 2, 60} {
				checkFrozen := freeze(t, z, want)
				for range 20_000 {
					step++
					i := random.IntN(12_000)
					member := string(memberNumbered(i)) + strings.Repeat("x", i%40)
					if random.IntN(100) < addPercent {
						want[member] = order(random, step)
						z.Add([]byte(member), want[member], 0)
					} else {
						delete(want, member)
						z.Remove([]byte(member))
					}
				}
				span := Span{len(want) / 3, len(want) / 2}
				z.RemoveSpan(span)
				for _, p := range want.sorted()[span.From:span.To] {
					delete(want, p.member)
				}
				requireHolds(t, want, z)
				requireSound(t, z)
				checkFrozen()
			}
		})
	}
}

func TestScanVisitsLastingMembersOnceWhileTheSetGrowsAndShrinks(t *testing.T) {
	for _, lasting := range []int{90, 500} {
		scanWhileResizing(t, lasting)
	}
}

func scanWhileResizing(t *testing.T, lasting int) {
	const passing = 6000
	z, visits := newLargeSet(t), map[string]int{}
	for i := range lasting {
		z.Add(memberNumbered(i), 0, 0)
	}
	for cursor, round := uint64(0), 0; round == 0 || cursor != 0; round++ {
		cursor = z.Scan(cursor, 50, func(member []byte, _ float64) { visits[string(member)]++ })
		if round%2 == 1 {
			z.RemoveSpan(Span{lasting, z.Len()})
			continue
		}
		for i := range passing {
			z.Add(memberNumbered(lasting+i), 1, 0)
		}
	}
	for i := range lasting {
		require.Equal(t, 1, visits[string(memberNumbered(i))])
	}
}

func TestCloneIsUntouchedByChangesToTheOriginal(t *testing.T) {
	z, clone, want := newLargeSet(t), newLargeSet(t), model{}
	for i := range 1000 {
		z.Add(memberNumbered(i), float64(i%7), 0)
		want[string(memberNumbered(i))] = float64(i % 7)
	}
	checkFrozen := freeze(t, z, want)
	clone.cell.CopyFrom(z.cell)
	z.RemoveSpan(Span{1, 999})
	requireHolds(t, want, clone)
	requireSound(t, clone)
	clone.RemoveSpan(Span{0, 500})
	checkFrozen()
}

func TestBytesMatchesTheHeapAndFallsAsMembersLeave(t *testing.T) {
	const n = 100_000
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	random, z := newRandom(t), newLargeSet(t)
	before := heap()
	for i := range n {
		z.Add(memberNumbered(i), random.Float64(), 0)
	}
	full := z.large().Bytes()
	require.InEpsilon(t, heap()-before, full, 0.05)
	require.Less(t, full/n, 52)

	z.RemoveSpan(Span{n / 10, n})
	require.InEpsilon(t, heap()-before, z.large().Bytes(), 0.1)
	require.Less(t, z.large().Bytes(), full/4)
	z.RemoveSpan(Span{100, z.Len()})
	require.Less(t, z.large().Bytes(), 20<<10)
	z.RemoveSpan(Span{2, z.Len()})
	require.Less(t, z.cell.Size(), 100)
	require.Equal(t, "skiplist", Encoding(z.cell))
}

// overhead returns the bytes that a large set takes for each member, beyond the member and its score.
func overhead(z ZSet) int {
	bytes := z.large().Bytes()
	for member := range z.All() {
		bytes -= len(member) + scoreBytes
	}
	return bytes / z.Len()
}

func TestLargeSetIsLeanInAnyOrderAndAfterChurn(t *testing.T) {
	padding := strings.Repeat("x", 1000)
	for name, order := range orders {
		for _, c := range []struct{ size, longest, limit int }{{200, 1, 36}, {10_000, 1, 28}, {10_000, 30, 30}, {200, 1000, 90}, {2000, 1000, 60}} {
			random, z := rand.New(rand.NewPCG(1, 0)), newLargeSet(t)
			add := func(i int) {
				z.Add(append(memberNumbered(i), padding[:random.IntN(c.longest)]...), order(random, i), 0)
			}
			for i := range c.size {
				add(i)
			}
			fresh := overhead(z)
			for i := range c.size {
				rank := random.IntN(c.size)
				z.RemoveSpan(Span{rank, rank + 1})
				add(c.size + i)
			}
			t.Log(name, c, fresh, overhead(z))
			assert.LessOrEqual(t, max(fresh, overhead(z)), c.limit, "%s %v", name, c)
		}
	}
}

func TestFewLongMembersStayPacked(t *testing.T) {
	z := Of(shardtest.Edit(shardtest.New(t), "key", shard.ZSet), Limits{128, 64})
	for i := range 20 {
		z.Add(append(memberNumbered(i), make([]byte, 1000)...), 0, 0)
	}
	require.Nil(t, z.cell.Object())
	require.Equal(t, "skiplist", Encoding(z.cell))
}

func TestLoadingAllocatesLittleMoreThanTheSet(t *testing.T) {
	const n = 50_000
	allocated := func() int {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int(stats.TotalAlloc)
	}
	for name, order := range orders {
		random, z, member := newRandom(t), newLargeSet(t), []byte("member:")
		before := allocated()
		var loader Loader
		for i := range n {
			member = strconv.AppendInt(member[:7], int64(i), 10)
			loader.Add(member, order(random, i))
		}
		loader.Finish()
		loader.Store(z.cell, Limits{})
		require.Less(t, allocated()-before, z.large().Bytes()*11/10, name)
	}
}

func TestDeadlinesAreFrozenAndOutliveBothConversions(t *testing.T) {
	const n, soonest = 1000, 1 << 44
	shard.DefineElements(shard.ZSet, Elements{})
	z, want := newLargeSet(t), map[string]int64{}
	for i := range n {
		z.Add(memberNumbered(i), float64(-i), 0)
		if i%3 == 0 {
			z.cell.SetElementDeadline(memberNumbered(i), int64(soonest+i))
			want[string(memberNumbered(i))] = int64(soonest + i)
		}
	}
	pieces := frozen.New(new(frozentest.Keeper))
	members, deadlines := z.Freeze(pieces), z.cell.FreezeElementDeadlines(pieces)
	z.cell.SetElementDeadline(memberNumbered(n-1), soonest)
	z.RemoveSpan(Span{0, n - 10})
	require.Nil(t, z.cell.Object())
	for i := range 10 {
		require.Equal(t, want[string(memberNumbered(i))], z.cell.ElementDeadline(memberNumbered(i)))
	}

	count, got := 0, map[string]int64{}
	for range members {
		count++
	}
	for member, deadline := range deadlines {
		got[string(member)] = deadline
	}
	require.Equal(t, n, count)
	require.Equal(t, want, got)
}

func TestUpdatesAndReadsAllocateNothing(t *testing.T) {
	for _, size := range []int{50, 200} {
		z := Of(shardtest.Edit(shardtest.New(t), "key", shard.ZSet), Limits{128, 64})
		for i := range size {
			z.Add(memberNumbered(i), float64(i), 0)
		}
		member, total := memberNumbered(7), 0.0
		require.Zero(t, testing.AllocsPerRun(100, func() {
			z.Add(member, 1, Increment)
			z.Rank(member)
			for _, score := range z.Range(z.ByScore(ScoreBound{Score: 3}, ScoreBound{Score: 30}), true) {
				total += score
			}
		}))
	}
}
