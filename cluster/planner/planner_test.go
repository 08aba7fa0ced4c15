package planner

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/test/harness"
)

func zone(i int) string { return fmt.Sprint("zone", i%3) }

func grown(t *testing.T, random *rand.Rand, policy layout.Policy, nodes int) *world {
	w := newWorld(t, random, policy, zone(0))
	for i := 1; i < nodes; i++ {
		w.add(zone(i))
	}
	w.settle()
	return w
}

// abuse pauses and cuts off any node, and wipes one of a healthy group's at a time.
func (w *world) abuse(ticks int) {
	for range ticks {
		for range 1 + len(w.nodes)/100 {
			n, span := w.nodes[w.IntN(len(w.nodes))], time.Duration(w.IntN(12))*step
			switch g := w.current.GroupOf(n.ID); w.IntN(12) {
			case 0:
				n.awayUntil = w.now + span
			case 1:
				n.cutUntil = w.now + span
			case 2, 3:
				if g != nil && w.isHealthy(g) {
					w.restartEmpty(n, span)
				}
			case 4:
				if next := w.current.Clone(); next.HandOver(n.ID) == nil {
					next.Epoch++
					w.current = next
				}
			}
		}
		if w.IntN(60) == 0 {
			w.electLeader()
		}
		w.tick()
	}
}

func TestFiveHundredNodesLoseNothingUnderFaults(t *testing.T) {
	w := grown(t, harness.Rand(t), layout.Policy{Replicas: 2, Mode: layout.Majority}, 450)
	for i := range 50 {
		w.add(zone(i))
	}
	w.abuse(harness.Rounds(100, 2000))
	w.settle()
	require.Zero(t, w.lost)
	require.Len(t, w.current.Groups, 166)
	require.Greater(t, w.current.Failovers[layout.Silent]*w.current.Failovers[layout.Restarted]*w.current.Failovers[layout.Planned], 0)
	for i := range w.current.Groups {
		require.True(t, w.isHealthy(&w.current.Groups[i]))
	}
}

func TestOnlyAsyncModeLosesWrites(t *testing.T) {
	random := harness.Rand(t)
	for _, mode := range []layout.Mode{layout.Async, layout.Majority, layout.Sync} {
		lost := 0
		for run := range harness.Rounds(6, 300) {
			w := grown(t, random, layout.Policy{Replicas: 2 + run%3, Mode: mode}, 10)
			w.abuse(500)
			w.settle()
			lost += w.lost
		}
		require.Equal(t, mode == layout.Async, lost > 0, "%s lost writes in %d failovers", mode, lost)
	}
}

func TestScalingMovesAsFewSlotsAsCanBe(t *testing.T) {
	w := grown(t, harness.Rand(t), layout.Policy{Replicas: 1, Mode: layout.Majority}, 6)
	w.left = 0
	added := []*node{w.add(zone(0)), w.add(zone(1))}
	w.settle()
	require.Len(t, w.current.Groups, 4)
	require.Equal(t, slot.Count/4, w.left)

	w.left, w.current = 0, w.current.Clone()
	for _, n := range added {
		require.NoError(t, w.current.Drain(n.ID))
	}
	w.settle()
	require.Len(t, w.current.Groups, 3)
	require.Equal(t, slot.Count/4, w.left)
}

func TestGroupsSpreadOverZonesWhateverTheOrderOfJoining(t *testing.T) {
	w := newWorld(t, harness.Rand(t), layout.Policy{Replicas: 1, Mode: layout.Majority}, "a")
	for _, zone := range "aabbb" {
		w.add(string(zone))
		w.settle()
	}
	require.Len(t, w.current.Groups, 3)
	for _, g := range w.current.Groups {
		require.True(t, w.isHealthy(&g))
		require.NotEqual(t, w.byID[g.Members[0]].Zone, w.byID[g.Members[1]].Zone)
	}
}

func TestSpareReplacesADeadOrDrainedNode(t *testing.T) {
	w := grown(t, harness.Rand(t), layout.Policy{Replicas: 1, Groups: 1, Mode: layout.Sync}, 4)
	dead := w.current.Groups[0].Primary
	w.byID[dead].awayUntil = time.Hour
	w.settle()
	require.True(t, w.isHealthy(&w.current.Groups[0]))

	drained := w.current.Groups[0].Primary
	w.current = w.current.Clone()
	require.NoError(t, w.current.Drain(drained))
	w.settle()
	g := &w.current.Groups[0]
	require.True(t, w.isHealthy(g) && !g.Has(dead) && !g.Has(drained))
	require.Zero(t, w.lost)
}

func TestDeadVotersAreReplaced(t *testing.T) {
	for nodes, want := range map[int]int{1: 1, 2: 1, 3: 3, 4: 3, 5: 5, 9: 5} {
		w := grown(t, harness.Rand(t), layout.Policy{}, nodes)
		voters := slices.Clone(w.current.Voters)
		converge := func() {
			for range 10 {
				add, remove := Voters(w.current, voters, voters[0], w.seen, w.now)
				if voters = slices.DeleteFunc(voters, func(id string) bool { return id == remove }); add != "" {
					voters = append(voters, add)
				}
				require.LessOrEqual(t, len(voters), maxVoters)
			}
			require.Len(t, voters, want, "%d nodes", nodes)
		}
		converge()
		if dead := voters[len(voters)-1]; want > 1 {
			w.byID[dead].awayUntil = time.Hour
			w.settle()
			converge()
			require.Equal(t, nodes == want, slices.Contains(voters, dead))
		}
	}
}
