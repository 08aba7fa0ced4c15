package cluster

import (
	"fmt"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const slots = 16384

// owners returns the id of each slot's primary.
func owners(s *harness.Server) (ids [slots]string) {
	for _, r := range s.Ask("CLUSTER", "SLOTS").Elems {
		for slot := r.Elems[0].Number(); slot <= r.Elems[1].Number(); slot++ {
			ids[slot] = r.Elems[2].Elems[2].Text
		}
	}
	return ids
}

func TestGrowingToFourGroupsAndBackMovesAQuarterAndShowsOnlyMoved(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 6, 3, "--replication-mode", "quorum", "--cluster-node-timeout", "10000", "--replication-ack-timeout", "20000")
	const writers, counters = 3, 40
	var stop atomic.Bool
	var writing sync.WaitGroup
	var rounds [writers]atomic.Int64
	defer writing.Wait()
	defer stop.Store(true)
	for w := range writers {
		writing.Go(func() {
			f := &follower{t, c.Nodes[0].Addr, map[string]*harness.Client{}}
			for ; !stop.Load() && !t.Failed(); rounds[w].Add(1) {
				for i := range counters {
					assert.Equal(t, rounds[w].Load()+1, f.do("INCR", fmt.Sprint(w, ":", i)).Number())
				}
			}
		})
	}
	// Two more rounds include a whole one, in which every counter is checked.
	awaitRounds := func() {
		for w := range rounds {
			goal := rounds[w].Load() + 2
			harness.Eventually(t, "each counter is written", func() bool { return rounds[w].Load() >= goal })
		}
	}
	change := func(groups int, order func()) {
		before, moved := owners(c.Nodes[0]), 0
		order()
		c.Settle(groups)
		for slot, id := range owners(c.Nodes[0]) {
			if id != before[slot] {
				moved++
			}
		}
		require.InDelta(t, slots/4, moved, 1)
		awaitRounds()
		harness.Eventually(t, "each key is on one group", func() bool {
			total := int64(0)
			for _, s := range c.Nodes {
				total += s.Ask("DBSIZE").Number()
			}
			return total == 2*writers*counters
		})
	}
	awaitRounds()
	http := strconv.Itoa(harness.FreePort(t))
	change(4, func() {
		c.Add()
		c.Add("--http-port", http)
	})
	change(3, func() {
		output, err := exec.Command(harness.Binary(t), "cluster", "scale", "--node", c.Nodes[7].Addr, "--no-snapshot", "--groups", "3").CombinedOutput()
		require.NoError(t, err, "%s", output)
	})
	require.Equal(t, "0", c.Nodes[0].ClusterInfo()["cluster_moves_aborted"])
}

func TestTenMinutesOfFullLoadCauseNoFailover(t *testing.T) {
	harness.Soak(t)
	benchmark := harness.Need(t, "redis-benchmark")
	c := harness.NewCluster(t, 6, 3)
	epochs := func() (all []string) {
		for _, s := range c.Nodes {
			all = append(all, s.ClusterInfo()["cluster_my_epoch"])
		}
		return all
	}
	before := epochs()
	host, port, _ := net.SplitHostPort(c.Nodes[0].Addr)
	for end := time.Now().Add(10 * time.Minute); time.Now().Before(end); {
		args := strings.Fields("--cluster -t set,get -n 5000000 -r 1000000 -d 64 -c 60 -P 16 --csv")
		output, err := exec.CommandContext(t.Context(), benchmark, append(args, "-h", host, "-p", port)...).CombinedOutput()
		require.NoError(t, err, "%s", output)
		require.NotRegexp(t, `(?i)error`, string(output))
	}
	require.Equal(t, before, epochs(), "a group was fenced")
}
