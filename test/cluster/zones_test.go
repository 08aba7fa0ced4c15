package cluster

import (
	"slices"
	"strings"
	"testing"

	"github.com/darterdb/darter/test/harness"
)

func TestAnyZoneMayGoAfterNodesJoinedZoneByZone(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 0, 0, "--replication-mode", "quorum")
	zones := map[int64]rune{} // by port
	for i, zone := range "aabbcc" {
		zones[int64(c.Add("--cluster-zone", string(zone)).Port)] = zone
		c.Settle(max((i+1)/2, 1))
	}
	fill(c, 30)
	harness.Eventually(t, "each group spans two zones", func() bool {
		return !slices.ContainsFunc(c.Nodes[0].Ask("CLUSTER", "SLOTS").Elems, func(slots harness.Reply) bool {
			nodes := slots.Elems[2:]
			return len(nodes) != 2 || zones[nodes[0].Elems[1].Number()] == zones[nodes[1].Elems[1].Number()]
		})
	})
	c.Settle(3)
	awaitVoters(t, c, 5)
	for _, s := range c.Nodes[4:] {
		s.Kill()
	}
	harness.Eventually(t, "the others have failed over", func() bool { return strings.Count(c.Nodes[0].Ask("CLUSTER", "NODES").Text, "fail") == 2 })
	requireFilled(t, c, 30)
}
