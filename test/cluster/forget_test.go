package cluster

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestOnlyANodeThatIsGoneCanBeForgotten(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 1)
	first, second := c.Nodes[0], c.Nodes[1]
	id := second.Ask("CLUSTER", "MYID").Text
	require.Contains(t, second.Ask("CLUSTER", "FORGET", id).Text, "can't forget myself")
	require.Equal(t, "ERR Unknown node nobody", first.Ask("CLUSTER", "FORGET", "nobody").Text)
	require.True(t, first.Ask("CLUSTER", "FORGET", id).IsError())

	second.Kill()
	harness.Eventually(t, "the node is forgotten", func() bool { return first.Ask("CLUSTER", "FORGET", id).String() == "+OK" })
	harness.Eventually(t, "the map lacks it", func() bool { return first.ClusterInfo()["cluster_known_nodes"] == "1" })
}
