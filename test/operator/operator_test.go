package operator

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/test/harness"
)

// operator runs `darter cluster` against one node, in a folder of its own.
type operator struct {
	t    *testing.T
	dir  string
	node *harness.Server
}

func httpPort(t *testing.T) []string {
	return []string{"--http-port", strconv.Itoa(harness.FreePort(t))}
}

// start gives only the first node an HTTP port.
func start(t *testing.T, nodes, groups int, flags ...string) (*harness.Cluster, operator) {
	t.Helper()
	c := harness.NewCluster(t, 0, 0, flags...)
	c.Add(httpPort(t)...)
	for range nodes - 1 {
		c.Add()
	}
	c.Settle(groups)
	return c, operator{t, t.TempDir(), c.Nodes[0]}
}

func (o operator) command(args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(o.t.Context(), 2*harness.Patience)
	o.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, harness.Binary(o.t), slices.Concat([]string{"cluster", "--node", o.node.Addr}, args)...)
	cmd.Dir = o.dir
	return cmd
}

func (o operator) run(args ...string) string {
	o.t.Helper()
	cmd, complaints := o.command(args...), new(bytes.Buffer)
	cmd.Stderr = complaints
	output, err := cmd.Output()
	require.NoError(o.t, err, "%v: %s", args, complaints)
	return string(output)
}

func (o operator) refused(why string, args ...string) {
	o.t.Helper()
	output, err := o.command(args...).CombinedOutput()
	require.Error(o.t, err, "%v: %s", args, output)
	require.Contains(o.t, string(output), why)
}

func result[T any, P interface {
	*T
	proto.Message
}](o operator, args ...string) P {
	o.t.Helper()
	message := P(new(T))
	require.NoError(o.t, protojson.Unmarshal([]byte(o.run(append(args, "--json")...)), message))
	return message
}

func (o operator) status() *pb.StatusResponse {
	o.t.Helper()
	return result[pb.StatusResponse](o, "status")
}

func nodeAt(status *pb.StatusResponse, address string) *pb.ClusterNode {
	return status.Nodes[slices.IndexFunc(status.Nodes, func(n *pb.ClusterNode) bool { return n.Address == address })]
}

func (o operator) awaitMetric(series string, value int32) {
	o.t.Helper()
	url := "http://127.0.0.1:" + o.node.Ask("CONFIG", "GET", "http-port").Elems[1].Text + "/metrics"
	harness.Eventually(o.t, fmt.Sprint(series, " is ", value), func() bool {
		response, err := http.Get(url)
		require.NoError(o.t, err)
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		require.NoError(o.t, err)
		return strings.Contains(string(text), fmt.Sprintf("\n%s %d\n", series, value))
	})
}

const keys = 3000

// pipeline runs a command for each test key, through a client that has yet to see any map.
func (o operator) pipeline(command func(key string) []any) []redis.Cmder {
	o.t.Helper()
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{o.node.Addr}, ReadTimeout: harness.Patience, MaxRedirects: 20})
	defer client.Close()
	replies, _ := client.Pipelined(o.t.Context(), func(p redis.Pipeliner) error {
		for i := range keys {
			p.Do(o.t.Context(), command(fmt.Sprint("key", i))...)
		}
		return nil
	})
	for _, reply := range replies {
		if err := reply.Err(); err != nil {
			require.ErrorIs(o.t, err, redis.Nil)
		}
	}
	return replies
}

func (o operator) fill(prefix string) {
	o.t.Helper()
	o.pipeline(func(key string) []any { return []any{"SET", key, prefix + key, "EX", 10_000} })
}

// count returns how many keys have the values that fill gave them.
func (o operator) count(prefix string) (n int) {
	o.t.Helper()
	for _, reply := range o.pipeline(func(key string) []any { return []any{"GET", key} }) {
		if reply.(*redis.Cmd).Val() == fmt.Sprint(prefix, reply.Args()[1]) {
			n++
		}
	}
	return n
}

func TestWhatStandsBetweenTheOperatorAndAClusterIsNamed(t *testing.T) {
	t.Parallel()
	o := operator{t, t.TempDir(), harness.Darter(t, 1, "--cluster-enabled", "yes")}
	o.refused(o.node.Addr+" has no http-port", "status")
	o.node.Kill()
	o.refused("cannot reach a node", "status")

	port := httpPort(t)
	o.node = harness.Darter(t, 1, append(port, "--requirepass", "sesame")...)
	url := "http://127.0.0.1:" + port[1]
	o.refused("NOAUTH", "status")
	o.refused("NOAUTH", "status", "--url", url)
	o.refused("WRONGPASS", "status", "-a", "guess")
	o.refused("is not in a cluster", "status", "-a", "sesame")
	require.False(t, o.node.Ask("ACL", "SETUSER", "watcher", "on", ">pw", "+config|get").IsError())
	o.refused("is not in a cluster", "status", "--user", "watcher", "-a", "pw")
	o.refused("NOPERM", "snapshot", "stolen", "--user", "watcher", "-a", "pw")
}

func TestTheOperatorUsesTLSAndChecksTheCertificate(t *testing.T) {
	t.Parallel()
	authority, port := harness.Authority(t), strconv.Itoa(harness.FreePort(t))
	o := operator{t, t.TempDir(), harness.Darter(t, 1, slices.Concat(httpPort(t), authority.ServerFlags(authority.Issue(t, "node")),
		[]string{"--cluster-enabled", "yes", "--tls-port", port, "--tls-http", "yes"})...)}
	own := authority.Issue(t, "operator")
	flags := []string{"status", "--node", "127.0.0.1:" + port, "--tls", "--cert", own.CertFile, "--key", own.KeyFile}
	o.refused("unknown authority", flags...)
	require.Contains(t, o.run(append(flags, "--cacert", authority.CertFile)...), "16384")
}

func TestScalingDrainingAndFailingOverKeepEveryKey(t *testing.T) {
	t.Parallel()
	c, o := start(t, 4, 2, "--cluster-node-timeout", "3000")
	o.fill("")
	require.Regexp(t, `(?s)1 serving +8192 +\w{8} +`+o.node.Addr+` +- +primary.*2 serving +8192`, o.run("status"))

	group := c.Group("foo")
	require.Equal(t, group[1].Addr+" is the primary of group 2.\n", o.run("failover", group[1].Addr))
	require.Equal(t, group[0].Addr, result[pb.FailoverResponse](o, "failover", nodeAt(o.status(), group[1].Addr).Id[:8]).Primary)
	o.awaitMetric(`darter_cluster_failovers_total{reason="planned"}`, 2)
	o.refused("Unknown node", "failover", "127.0.0.1:1")

	o.refused("need 10 nodes", "scale", "--groups", "5", "--snapshot-dir", "unused")
	require.NoDirExists(t, o.dir+"/unused")
	o.node.Ask("CONFIG", "SET", "cluster-rebalance", "manual")
	status := result[pb.StatusResponse](o, "scale", "--groups", "4", "--replicas", "0", "--snapshot-dir", "before")
	require.Len(t, status.Groups, 4)
	for _, g := range status.Groups {
		require.EqualValues(t, 4096, g.SlotCount)
	}
	require.FileExists(t, o.dir+"/before/group-2.rdb")
	require.NoFileExists(t, o.dir+"/before/group-3.rdb")
	require.Equal(t, keys, o.count(""))
	require.GreaterOrEqual(t, status.MovesDone, int32(3))
	o.awaitMetric("darter_cluster_moves_done_total", status.MovesDone)
	o.refused("no replica", "failover", o.node.Addr)

	leaver := c.Nodes[3]
	status = result[pb.StatusResponse](o, "drain", leaver.Addr)
	require.Equal(t, "spare", nodeAt(status, leaver.Addr).Role)
	require.Zero(t, leaver.Ask("DBSIZE").Number())
	require.Equal(t, keys, o.count(""))

	c.Add()
	harness.Eventually(t, "the new group waits", func() bool { return strings.Contains(o.run("status"), "4096 slots wait for") })
	require.Zero(t, result[pb.StatusResponse](o, "rebalance").SlotsToMove)
	require.False(t, nodeAt(result[pb.StatusResponse](o, "drain", "--undo", leaver.Addr), leaver.Addr).Draining)
	status = result[pb.StatusResponse](o, "scale", "--groups", "1", "--replicas", "1", "--no-snapshot")
	require.Len(t, status.Groups, 1)
	require.EqualValues(t, keys, nodeAt(status, o.node.Addr).Keys)
	require.Equal(t, keys, o.count(""))
}
