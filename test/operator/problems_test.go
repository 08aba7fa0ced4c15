package operator

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/test/harness"
)

// get asks the node's HTTP port.
func (o operator) get(path string) (int, string) {
	o.t.Helper()
	response, err := http.Get("http://127.0.0.1:" + o.node.Flags[slices.Index(o.node.Flags, "--http-port")+1] + path)
	require.NoError(o.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(o.t, err)
	return response.StatusCode, string(body)
}

func (o operator) awaitAnswer(path string, code int, text string) {
	o.t.Helper()
	var got int
	var body string
	answered := harness.Poll(func() bool {
		got, body = o.get(path)
		return got == code && strings.Contains(body, text)
	})
	require.True(o.t, answered, "%s: %d %s", path, got, body)
}

// awaitProblems waits until /health lists these kinds and no others, and status and the metrics
// have that same list. It returns what status prints.
func (o operator) awaitProblems(kinds ...string) (text string) {
	o.t.Helper()
	var last string
	agree := func() bool {
		var health struct {
			Status   string
			Problems []*pb.Problem
		}
		code, body := o.get("/health")
		require.Equal(o.t, http.StatusOK, code)
		require.NoError(o.t, json.Unmarshal([]byte(body), &health))
		last = body
		if !slices.EqualFunc(health.Problems, kinds, func(p *pb.Problem, kind string) bool { return p.Kind == kind }) {
			return false
		}
		output, err := o.command("status", "--check").CombinedOutput()
		_, metrics := o.get("/metrics")
		text, last = string(output), body+string(output)
		for _, p := range health.Problems {
			series := fmt.Sprintf("darter_cluster_problem_info{kind=%q,message=%q,remedy=%q,severity=%q} 1", p.Kind, p.Message, p.Remedy, p.Severity)
			if !strings.Contains(metrics, series) || !strings.Contains(text, p.Message+"\n  "+p.Remedy) {
				return false
			}
		}
		well := len(kinds) == 0
		return (err == nil) == well && (health.Status == "ok") == well && strings.Contains(text, "all is well") == well &&
			strings.Count(metrics, "\ndarter_cluster_problem_info{") == len(kinds) && fmt.Sprint(o.status().Problems) == fmt.Sprint(health.Problems)
	}
	require.True(o.t, harness.Poll(agree), "want %v: %s", kinds, last)
	return text
}

func TestALostGroupAndALostMajorityShowEverywhere(t *testing.T) {
	t.Parallel()
	c, o := start(t, 3, 3, "--cluster-replicas", "0")
	require.Equal(t, 3, strings.Count(o.awaitProblems(), " "+engine.Version+" "))
	o.awaitAnswer("/ready?synced=1", http.StatusOK, "ready")
	o.awaitMetric(`darter_cluster_problems{severity="critical"}`, 0)

	c.Nodes[2].Kill()
	require.Contains(t, o.awaitProblems("lost_slots", "fragile_majority"), "Start "+c.Nodes[2].Addr)
	o.awaitMetric(`darter_cluster_problems{severity="critical"}`, 1)
	o.awaitAnswer("/ready", http.StatusServiceUnavailable, "A group is lost")
	o.node.Ask("CONFIG", "SET", "cluster-require-full-coverage", "no")
	o.awaitAnswer("/ready", http.StatusOK, "ready")

	c.Nodes[1].Kill()
	o.awaitProblems("lost_majority", "lost_slots")
	o.awaitAnswer("/ready", http.StatusServiceUnavailable, "CLUSTERDOWN")

	c.Nodes[1].Restart()
	c.Nodes[2].Restart()
	o.awaitProblems()
	o.awaitAnswer("/ready", http.StatusOK, "ready")
}

func TestAnOverruledSettingShowsUntilItIsSettled(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 0, 0)
	o := operator{t, t.TempDir(), c.Add(append(httpPort(t), "--cluster-rebalance", "manual", "--cluster-replicas", "1")...)}
	o.awaitProblems()

	// Its cluster-rebalance differs too, but is only a default.
	second := c.Add("--replication-mode", "quorum")
	require.Contains(t, o.awaitProblems("overruled_setting"), second.Addr+" started with: replication-mode quorum (the cluster has async).")
	require.Equal(t, 1, strings.Count(second.Log(), "the cluster overrules"))

	// Changes that the operator means are no problem, until a node starts with its old flag again.
	o.node.Ask("CONFIG", "SET", "replication-mode", "sync", "cluster-rebalance", "auto")
	o.awaitProblems()
	second.Stop()
	second.Restart()
	require.Contains(t, o.awaitProblems("overruled_setting"), "(the cluster has sync)")
	second.Ask("CONFIG", "SET", "replication-mode", "sync")
	o.awaitProblems()
}

func TestAFailingDiskShowsOnOtherNodes(t *testing.T) {
	t.Parallel()
	c, o := start(t, 2, 1)
	replica := c.Nodes[1]
	obstacle := filepath.Join(replica.Dir, "dump.rdb")
	require.NoError(t, os.RemoveAll(obstacle))
	require.NoError(t, os.MkdirAll(filepath.Join(obstacle, "in the way"), 0o700))
	replica.Ask("CONFIG", "SET", "save", "3600 1")
	replica.Ask("BGSAVE")
	harness.Eventually(t, "the disk is listed", func() bool {
		return slices.ContainsFunc(o.status().Problems, func(p *pb.Problem) bool {
			return p.Kind == "failing_disk" && strings.Contains(p.Message, replica.Addr) && !strings.Contains(p.Message, "dump.rdb")
		})
	})
	require.NoError(t, os.RemoveAll(obstacle))
	replica.Ask("BGSAVE")
	o.awaitProblems()
}

func TestANodeThatCannotJoinIsNotReadyAndSaysSo(t *testing.T) {
	t.Parallel()
	nobody := fmt.Sprint("127.0.0.1:", harness.FreePort(t))
	o := operator{t, t.TempDir(), harness.Darter(t, 1, append(httpPort(t), "--cluster-join", nobody)...)}
	o.awaitAnswer("/health", http.StatusOK, "not_joined")
	o.awaitAnswer("/ready", http.StatusServiceUnavailable, "CLUSTERDOWN")
	o.awaitAnswer("/ready?synced=1", http.StatusServiceUnavailable, "CLUSTERDOWN")
	o.refused("Check cluster-join", "status", "--check")
}
