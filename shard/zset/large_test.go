package zset

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/shard"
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

// requireSound checks a subtree's fill, counts and copied keys, and returns its bytes.
func requireSound(t *testing.T, n *node) int {
	if n.leaf() {
		return nodeBytes
	}
	bytes := nodeBytes + branchBytes
	for i, child := range n.children[:n.n] {
		require.GreaterOrEqual(t, child.n, minFill)
		require.Equal(t, child.membersBefore(child.n), n.counts[i])
		require.Equal(t, key{child.scores[0], child.refs[0]}, key{n.scores[i], n.refs[i]})
		bytes += requireSound(t, child)
	}
	return bytes
}

func TestDeepSetStaysRightAsItGrowsChurnsAndShrinks(t *testing.T) {
	orders := map[string]func(random *rand.Rand, step int) float64{
		"random":  func(random *rand.Rand, _ int) float64 { return random.Float64() },
		"ties":    func(random *rand.Rand, _ int) float64 { return float64(random.IntN(3)) },
		"rising":  func(_ *rand.Rand, step int) float64 { return float64(step) },
		"falling": func(_ *rand.Rand, step int) float64 { return float64(-step) },
	}
	for name, order := range orders {
		t.Run(name, func(t *testing.T) {
			random, z, want, step := newRandom(t), newLargeSet(t), model{}, 0
			for _, addPercent := range []int{95, 50, 10, 2, 60} {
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
				require.Equal(t, z.large().tree.bytes, requireSound(t, z.large().tree.root))
			}
		})
	}
}

func TestScanVisitsLastingMembersOnceWhileTheSetGrowsAndShrinks(t *testing.T) {
	const lasting, passing = 500, 6000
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
	clone.cell.CopyFrom(z.cell)
	z.RemoveSpan(Span{1, 999})
	requireHolds(t, want, clone)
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
	require.Less(t, full/n, 75)

	z.RemoveSpan(Span{n / 10, n})
	require.InEpsilon(t, heap()-before, z.large().Bytes(), 0.1)
	require.Less(t, z.large().Bytes(), full/4)
	z.RemoveSpan(Span{1, z.Len()})
	require.Less(t, z.large().Bytes(), 8<<10)
}

func TestUpdatesAndReadsAllocateNothing(t *testing.T) {
	for _, limits := range []Limits{{}, {128, 64}} {
		z := Of(shardtest.Edit(shardtest.New(t), "key", shard.ZSet), limits)
		for i := range 50 {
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
