package faults

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/darterdb/darter/test/harness"
)

const (
	// A site has the nodes for two groups of three.
	siteNodes = 6
	port      = 6379
)

// site is a cluster in quorum mode with a namespace for each node. Its nodes save no
// keys, so each restart is an empty one.
type site struct {
	*harness.Cluster
	t       *testing.T
	timeout time.Duration
	groups  int // that were last asked for
}

func newSite(t *testing.T, timeout time.Duration) *site {
	s := &site{Cluster: harness.NewCluster(t, 0, 0), t: t, timeout: timeout, groups: 2}
	millis := strconv.FormatInt(timeout.Milliseconds(), 10)
	for i := range siteNodes {
		mustRun(t, wiring(i))
		flags := []string{
			"--shards", strconv.Itoa(1 + i%2), "--bind", host(i), "--protected-mode", "no", "--save", "", "--http-port", "8080",
			"--cluster-enabled", "yes", "--cluster-secret", "shared", "--cluster-replicas", "2", "--cluster-node-timeout", millis,
			"--replication-mode", "quorum", "--replication-ack-timeout", millis,
		}
		if i > 0 {
			flags = append(flags, "--cluster-join", s.Nodes[0].Addr)
		}
		s.Nodes = append(s.Nodes, harness.Start(t, harness.Launch{
			Path: harness.Binary(t), Flags: flags, Host: host(i), Port: port, Under: []string{"nsenter", fmt.Sprint("--net=/run/netns/n", i)},
		}))
	}
	s.Settle(2)
	awaitVoters(t, s.Cluster, 5)
	return s
}

// count returns a number from CLUSTER INFO, as the running node that has the highest has it.
func (s *site) count(field string) (most int) {
	for _, node := range s.Running() {
		n, _ := strconv.Atoi(node.ClusterInfo()[field])
		most = max(most, n)
	}
	return most
}

func (s *site) leader() (leader int) {
	harness.Eventually(s.t, "a node leads", func() bool {
		leader = slices.IndexFunc(s.Nodes, func(node *harness.Server) bool {
			return node.Running() && node.ClusterInfo()["cluster_leader"] == node.Ask("CLUSTER", "MYID").Text
		})
		return leader >= 0
	})
	return leader
}

// group returns the nodes that have a key, with the primary first.
func (s *site) group(key string) (nodes []int) {
	for _, node := range s.Group(key) {
		nodes = append(nodes, slices.Index(s.Nodes, node))
	}
	return nodes
}

func (s *site) limitMoves(bytesPerSecond string) {
	for _, node := range s.Running() {
		if reply := node.Ask("CONFIG", "SET", "cluster-migration-rate", bytesPerSecond); reply.IsError() {
			s.t.Fatal(reply.Text)
		}
	}
}

// scale returns once the map has taken the order, and leaves the cluster to carry it out.
func (s *site) scale(groups int) {
	ctx, cancel := context.WithCancel(s.t.Context())
	cmd := exec.CommandContext(ctx, harness.Binary(s.t), "cluster", "scale", "--node", s.Nodes[0].Addr, "--no-snapshot", "--groups", strconv.Itoa(groups))
	var output strings.Builder
	cmd.Stdout, cmd.Stderr = &output, &output
	err := cmd.Start()
	taken := err == nil && harness.Poll(func() bool {
		return s.Nodes[0].Ask("CONFIG", "GET", "cluster-groups").Elems[1].Text == strconv.Itoa(groups)
	})
	cancel()
	if _ = cmd.Wait(); !taken { // it was only watching by then
		s.t.Fatalf("the cluster did not take the order to scale: %v %s", err, &output)
	}
	s.groups = groups
}

// heal ends the partitions, restarts the dead, and waits until all is steady.
func (s *site) heal() {
	cut(s.t)
	for _, node := range s.Nodes {
		if !node.Running() {
			node.Restart()
		}
	}
	s.Settle(s.groups)
}
