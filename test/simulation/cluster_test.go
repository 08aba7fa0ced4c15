package simulation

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

func (w *world) requireHealthy() {
	for i := range w.current.Groups {
		require.True(w.t, w.isHealthy(&w.current.Groups[i]), "group %d: %+v", i, w.current.Groups[i].Quorum)
	}
}

func (w *world) drain(id string) {
	require.NoError(w.t, w.order(func(next *layout.Map) error { return next.Drain(id) }))
}

func TestFiveHundredNodesLoseNothingUnderFaults(t *testing.T) {
	w := grown(t, harness.Rand(t), layout.Policy{Replicas: 2, Mode: layout.Majority}, 450)
	for i := range 50 {
		w.add(zone(i))
	}
	w.abuse(harness.Rounds(100, 2000), memoryFaults, 2)
	w.settle()
	require.Zero(t, w.lost)
	require.Len(t, w.current.Groups, 166)
	require.Greater(t, w.current.Failovers[layout.Silent]*w.current.Failovers[layout.Restarted]*w.current.Failovers[layout.Planned], 0)
	w.requireHealthy()
}

func TestOnlyAsyncModeLosesWrites(t *testing.T) {
	random := harness.Rand(t)
	for _, mode := range []layout.Mode{layout.Async, layout.Majority, layout.Sync} {
		lost := 0
		for run := range harness.Rounds(6, 300) {
			w := grown(t, random, layout.Policy{Replicas: 2 + run%3, Mode: mode}, 10)
			w.abuse(500, memoryFaults, 2)
			w.settle()
			lost += w.lost
		}
		require.Equal(t, mode == layout.Async, lost > 0, "%s lost writes in %d failovers", mode, lost)
	}
}

func TestSpoiltFoldersAndFailingDisksLoseNothing(t *testing.T) {
	seed, refused := harness.Seed(t), 0
	for run := range harness.Rounds(100, 5000) {
		mode := []layout.Mode{layout.Majority, layout.Majority, layout.Sync}[run%3]
		replicas := 2 + run%5/4*2
		w := grown(t, rand.New(rand.NewPCG(seed, uint64(run))), layout.Policy{Replicas: replicas, Mode: mode}, replicas+1+run%4)
		w.durable = true
		w.tick() // the disks take what is in memory
		w.abuse(600, diskFaults, 3+run%7)
		w.settle()
		require.Zero(t, w.lost, "run %d", run)
		w.requireHealthy()
		w.requireServing()
		refused += w.refused
	}
	require.Positive(t, refused, "no clone was started")
}

func TestScalingMovesAsFewSlotsAsCanBe(t *testing.T) {
	w := grown(t, harness.Rand(t), layout.Policy{Replicas: 1, Mode: layout.Majority}, 6)
	w.left = 0
	added := []*process{w.add(zone(0)), w.add(zone(1))}
	w.settle()
	require.Len(t, w.current.Groups, 4)
	require.Equal(t, slot.Count/4, w.left)

	w.left = 0
	for _, p := range added {
		w.drain(p.ID)
	}
	w.settle()
	require.Len(t, w.current.Groups, 3)
	require.Equal(t, slot.Count/4, w.left)
}

func TestAnyZoneMayBeLostWhateverTheOrderOfJoining(t *testing.T) {
	random := harness.Rand(t)
	for _, c := range []struct {
		zones    string
		replicas int
	}{{"aabbcc", 1}, {"aaabbbccc", 2}, {"aaaabbbbcccc", 1}, {"aaaabbbbcccc", 2}, {"aaabbc", 1}} {
		for run := range harness.Rounds(4, 100) {
			zones := []byte(c.zones)
			if run > 1 {
				random.Shuffle(len(zones), func(i, j int) { zones[i], zones[j] = zones[j], zones[i] })
			}
			w := newWorld(t, random, layout.Policy{Replicas: c.replicas, Mode: layout.Majority}, string(zones[0]))
			for _, zone := range zones[1:] {
				w.add(string(zone))
				w.run([]int{2, 3 * restTicks}[run%2])
			}
			w.settle()
			require.Len(t, w.current.Groups, len(zones)/(1+c.replicas))
			for _, lost := range []string{"a", "b", "c"} {
				t.Logf("%s without %s", zones, lost)
				w.requireHealthy()
				pauseZone(w, &process{Contact: layout.Contact{Zone: lost}}, 10*timeout)
				w.run(int(16 * timeout / step))
				w.requireServing()
				w.run(int(14 * timeout / step))
				w.settle()
			}
			require.Zero(t, w.lost)
		}
	}
}

func TestGroupsSpreadOverTwoZones(t *testing.T) {
	w := newWorld(t, harness.Rand(t), layout.Policy{Replicas: 1, Mode: layout.Majority}, "a")
	for _, zone := range "aabbb" {
		w.add(string(zone))
		w.settle()
	}
	require.Len(t, w.current.Groups, 3)
	w.requireHealthy()
	for _, g := range w.current.Groups {
		require.NotEqual(t, w.node(g.Members[0]).Zone, w.node(g.Members[1]).Zone)
	}
}

func TestSpareReplacesADeadOrDrainedNode(t *testing.T) {
	w := grown(t, harness.Rand(t), layout.Policy{Replicas: 1, Groups: 1, Mode: layout.Sync}, 4)
	dead := w.current.Groups[0].Primary
	pause(w, w.node(dead), time.Hour)
	w.settle()
	w.requireHealthy()

	drained := w.current.Groups[0].Primary
	w.drain(drained)
	w.settle()
	w.requireHealthy()
	g := &w.current.Groups[0]
	require.False(t, g.Has(dead) || g.Has(drained))
	require.Zero(t, w.lost)
}

func TestReplicaWithAFullDiskStallsNoWritesAndGivesWayToASpare(t *testing.T) {
	for _, nodes := range []int{3, 4} {
		w := grown(t, harness.Rand(t), layout.Policy{Replicas: 2, Mode: layout.Sync}, nodes)
		w.durable = true
		w.tick()
		full := w.node(w.current.Groups[0].Members[1])
		fillDisk(w, full, time.Hour)
		w.settle()
		w.requireServing()
		g := &w.current.Groups[0]
		require.Len(t, g.Members, nodes-1)
		require.Equal(t, nodes == 3, g.Has(full.ID))
	}
}

func TestVotersThatDieOrCannotWriteAreReplaced(t *testing.T) {
	for _, befall := range []fault{pause, fillDisk} {
		for nodes, want := range map[int]int{1: 1, 2: 1, 3: 3, 4: 3, 5: 5, 9: 5} {
			w := grown(t, harness.Rand(t), layout.Policy{}, nodes)
			require.Len(t, w.voters, want, "%d nodes", nodes)
			if failed := w.voters[len(w.voters)-1]; want > 1 {
				befall(w, w.node(failed), time.Hour)
				w.settle()
				require.Len(t, w.voters, want, "%d nodes", nodes)
				require.Equal(t, nodes == want, slices.Contains(w.voters, failed))
			}
		}
	}
}

func TestFewerVotersAreChosenIfFiveWouldPutAMajorityInOneZone(t *testing.T) {
	w := newWorld(t, harness.Rand(t), layout.Policy{}, "a")
	for _, zone := range "aaabc" {
		w.add(string(zone))
		w.settle()
	}
	var zones []string
	for _, id := range w.voters {
		zones = append(zones, w.node(id).Zone)
	}
	require.ElementsMatch(t, []string{"a", "b", "c"}, zones)
}
