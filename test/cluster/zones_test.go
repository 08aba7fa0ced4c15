package cluster

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/darterdb/darter/test/harness"
)

func TestAnyZoneMayGoAfterNodesJoinedZoneByZone(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 0, 0, "--replication-mode", "quorum")
	zones := map[*harness.Server]rune{}
	for i, zone := range "aabbcc" {
		zones[c.Add("--cluster-zone", string(zone))] = zone
		c.Settle(max((i+1)/2, 1))
	}
	fill(c, 30)
	harness.Eventually(t, "each group spans two zones", func() bool {
		return !slices.ContainsFunc([]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, func(i int) bool {
			group := c.Group(fmt.Sprint("key", i))
			return len(group) != 2 || zones[group[0]] == zones[group[1]]
		})
	})
	c.Settle(3)
	awaitVoters(t, c, 5)
	for s, zone := range zones {
		if zone == 'c' {
			s.Kill()
		}
	}
	harness.Eventually(t, "the others have failed over", func() bool { return strings.Count(c.Nodes[0].Ask("CLUSTER", "NODES").Text, "fail") == 2 })
	requireFilled(t, c, 30)
}
