package cluster

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestVotersWithSlowDisksElectALeader(t *testing.T) {
	t.Parallel()
	c := newTrio(t)
	fill(c, 5)
	var heals []func()
	for _, s := range c.Nodes[1:] {
		heals = append(heals, s.SlowDisk(150*time.Millisecond))
	}
	c.Nodes[0].Kill()
	began := time.Now()
	require.Equal(t, "+OK", c.Do("SET", "k", 1).String())
	t.Log("writes went on after", time.Since(began))
	for _, heal := range heals {
		heal()
	}
	requireFilled(t, c, 5)
}

func TestPrimaryWithAFullDiskHandsOverItsRoleAndItsVote(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 0, 0, "--cluster-replicas", "2", "--replication-mode", "quorum", "--appendonly", "yes")
	c.Prepare = func(launch *harness.Launch) { launch.Dir = harness.SmallDisk(t) }
	full := c.Add()
	c.Prepare = nil
	for range 3 {
		c.Add()
	}
	c.Settle(1)
	awaitVoters(t, c, 3)
	fill(c, 20)
	id := full.Ask("CLUSTER", "MYID").Text

	free := full.FillDisk()
	harness.Eventually(t, "it is a replica", func() bool {
		full.Ask("SET", "large", strings.Repeat("x", 1<<20))
		return full.Ask("ROLE").Elems[0].Text == "slave"
	})
	require.Equal(t, "+OK", c.Do("SET", "k", 1).String())
	harness.Eventually(t, "another has its vote", func() bool {
		for _, s := range c.Nodes {
			if strings.Contains(s.Log(), `"removing a voter" node=`+id) {
				return true
			}
		}
		return false
	})
	awaitVoters(t, c, 3)
	requireFilled(t, c, 20)
	free()
	harness.Eventually(t, "its AOF works again", func() bool { return full.Dial(t).Info("persistence")["aof_last_write_status"] == "ok" })
	c.Settle(1)
}
