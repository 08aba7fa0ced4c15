package clients

import (
	"crypto/tls"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// watchedGroup is one group whose nodes each have a sentinel-port.
type watchedGroup struct {
	*harness.Cluster
	t     *testing.T
	ports []string
}

func newWatchedGroup(t *testing.T, nodes int, flags ...string) *watchedGroup {
	g := &watchedGroup{Cluster: harness.NewCluster(t, 0, 0, append(flags, "--cluster-groups", "1")...), t: t}
	for range nodes {
		g.ports = append(g.ports, strconv.Itoa(harness.FreePort(t)))
		g.Add("--sentinel-port", g.ports[len(g.ports)-1])
	}
	g.awaitReplicas()
	return g
}

func (g *watchedGroup) sentinel(node int) *harness.Client {
	return harness.Dial(g.t, "tcp", "127.0.0.1:"+g.ports[node])
}

func (g *watchedGroup) awaitReplicas() {
	for _, s := range g.Nodes {
		harness.Eventually(g.t, "the replicas are in step, and vote", func() bool {
			votes := len(g.Nodes) < 3 || s.Ask("SENTINEL", "MASTER", "mymaster").Field("quorum").Text == "2"
			return votes && strings.Count(s.Ask("SENTINEL", "REPLICAS", "mymaster").String(), `$"ok"`) == len(g.Nodes)-1
		})
	}
}

func fieldNames(reply harness.Reply) (names []string) {
	for pair := range slices.Chunk(reply.Elems, 2) {
		names = append(names, pair[0].Text)
	}
	return names
}

// realSentinel returns one of two that watch a primary and its replica.
func realSentinel(t *testing.T) *harness.Client {
	primary := harness.Redis88.Start(t)
	replica := harness.Redis88.Start(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	harness.Eventually(t, "the replica has connected", func() bool { return strings.Contains(primary.Ask("INFO").Text, "slave0:") })
	var c *harness.Client
	for range 2 {
		file := filepath.Join(t.TempDir(), "sentinel.conf")
		require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, "bind 127.0.0.1\nsentinel monitor mymaster 127.0.0.1 %d 2\n", primary.Port), 0o600))
		c = harness.Start(t, harness.Launch{Path: harness.Redis88.Program(t, "redis-sentinel"), File: file}).Dial(t)
	}
	harness.Eventually(t, "the Sentinels know everybody", func() bool {
		return strings.HasSuffix(c.Info("sentinel")["master0"], "slaves=1,sentinels=2")
	})
	t.Cleanup(replica.Kill)
	return c
}

func TestTheSentinelPortAnswersAsARealSentinel(t *testing.T) {
	t.Parallel()
	theirs, g := realSentinel(t), newWatchedGroup(t, 2, "--cluster-node-timeout", "5000")
	ours := g.sentinel(0)
	for _, command := range [][]any{
		{"ROLE"}, {"PING"}, {"PUBLISH", "+switch-master", "forged"}, {"AUTH", "x"}, {"ACL", "WHOAMI"}, {"CLIENT", "SETNAME", "n"},
		{"GET", "k"}, {"SELECT", 0}, {"EVAL", "return 1", 0}, {"CONFIG", "GET", "*"}, {"PSYNC", "?", -1}, {"ECHO", "x"}, {"INFO", "keyspace"},
		{"SENTINEL", "MASTER", "other"}, {"SENTINEL", "GET-MASTER-ADDR-BY-NAME", "other"}, {"SENTINEL", "PENDING-SCRIPTS"},
		{"SENTINEL", "FAILOVER", "mymaster", "NOW"},
		{"SENTINEL", "IS-MASTER-DOWN-BY-ADDR", "127.0.0.1", 1, 0, "*"},
	} {
		require.Equal(t, theirs.Do(command...).String(), ours.Do(command...).String(), "%v", command)
	}
	valkeysNames := strings.NewReplacer("MASTERS", "PRIMARIES", "MASTER", "PRIMARY")
	for _, request := range []string{"MASTERS", "MASTER mymaster", "GET-MASTER-ADDR-BY-NAME mymaster", "IS-MASTER-DOWN-BY-ADDR 127.0.0.1 1 0 *"} {
		want, got := ours.Must("SENTINEL", strings.Fields(request)), ours.Must("SENTINEL", strings.Fields(valkeysNames.Replace(request)))
		require.Equal(t, want.String(), got.String())
	}
	require.Equal(t, fieldNames(theirs.Must("HELLO")), fieldNames(ours.Must("HELLO")))
	require.Equal(t, "sentinel", ours.Must("HELLO").Field("mode").Text)
	for _, list := range [][]any{{"SENTINEL", "MASTERS"}, {"SENTINEL", "REPLICAS", "mymaster"}, {"SENTINEL", "SENTINELS", "mymaster"}} {
		require.Subset(t, fieldNames(theirs.Must(list...).Elems[0]), fieldNames(ours.Must(list...).Elems[0]), "%v", list)
	}
	commands := func(c *harness.Client) []string {
		return slices.DeleteFunc(c.Must("COMMAND", "LIST").Strings(), func(name string) bool { return strings.Contains(name, "|") })
	}
	require.ElementsMatch(t, commands(theirs), append(commands(ours), "shutdown"))

	sections := func(c *harness.Client) []string {
		return slices.DeleteFunc(strings.Split(c.Must("INFO").Text, "\r\n"), func(line string) bool { return !strings.HasPrefix(line, "#") })
	}
	require.Equal(t, sections(theirs), sections(ours))
	require.Equal(t, "sentinel", ours.Info()["redis_mode"])
	want := theirs.Info("sentinel")
	want["master0"] = "name=mymaster,status=ok,address=" + g.Nodes[0].Addr + ",slaves=1,sentinels=2"
	require.Equal(t, want, ours.Info("sentinel"))
	require.Equal(t, g.ports[1], ours.Must("SENTINEL", "SENTINELS", "mymaster").Elems[0].Field("port").Text)

	// The channels and the clients are its own.
	ours.Must("PSUBSCRIBE", "*")
	require.Zero(t, g.Nodes[0].Ask("PUBLISH", "private", "message").Number())
	require.NotContains(t, g.Nodes[0].Ask("CLIENT", "LIST").Text, "name=n ")
}

func TestTheSentinelPortHasItsOwnPasswordAndTLS(t *testing.T) {
	t.Parallel()
	c := newSecureCluster(t, "--cluster-groups", "1", "--requirepass", "data", "--cluster-secret", "bus", "--sentinel-requirepass", "watch")
	ports := []string{strconv.Itoa(harness.FreePort(t)), strconv.Itoa(harness.FreePort(t))}
	c.add("--sentinel-tls-port", ports[0])
	c.Add("--sentinel-tls-port", ports[1], "--sentinel-announce-port", "26443")
	c.Add()
	conn, err := tls.Dial("tcp", "127.0.0.1:"+ports[0], c.authority.ClientConfig(nil))
	require.NoError(t, err)
	sentinel := harness.Wrap(t, conn)
	require.Contains(t, sentinel.Do("SENTINEL", "MASTERS").Text, "NOAUTH")
	require.Contains(t, sentinel.Do("AUTH", "data").Text, "WRONGPASS")
	sentinel.Must("AUTH", "watch")
	harness.Eventually(t, "all have joined", func() bool {
		return strings.Count(sentinel.Do("SENTINEL", "REPLICAS", "mymaster").String(), `$"ok"`) == 2
	})
	require.Equal(t, []string{"127.0.0.1", strconv.Itoa(c.tlsPorts[0])}, sentinel.Must("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "mymaster").Strings())
	others := sentinel.Must("SENTINEL", "SENTINELS", "mymaster").Elems
	require.Len(t, others, 1)
	require.Equal(t, "26443", others[0].Field("port").Text)
	sentinel.Expect("+OK", "SENTINEL", "FAILOVER", "mymaster", "COORDINATED")
}

func TestClientsFollowFailoversThroughTheSentinelPort(t *testing.T) {
	t.Parallel()
	node := needNode(t)
	g := newWatchedGroup(t, 3, "--requirepass", "data", "--cluster-secret", "bus", "--replication-mode", "quorum", "--replication-ack-timeout", "20000")
	for _, command := range [][]any{{"SENTINEL", "FAILOVER", "mymaster"}, {"ACL", "SETUSER", "default", ">mine"}, {"CLIENT", "PAUSE", 9000}} {
		require.Contains(t, g.sentinel(0).Do(command...).Text, "set sentinel-requirepass")
	}

	var addresses []string
	for _, port := range g.ports {
		addresses = append(addresses, "127.0.0.1:"+port)
	}
	client := redis.NewFailoverClient(&redis.FailoverOptions{MasterName: "mymaster", SentinelAddrs: addresses, Password: "data"})
	defer client.Close()
	nodeRedis := scriptWriter(t, node, "node/node-redis-sentinel.js", g.ports)
	requireWritesAt := func(port string) {
		t.Helper()
		require.Equal(t, port, nodeRedis("node"))
		harness.Eventually(t, "go-redis writes", func() bool { return client.Set(t.Context(), "go", "go-redis", 0).Err() == nil })
		require.Equal(t, port, client.ConfigGet(t.Context(), "port").Val()["port"])
	}
	requireWritesAt(strconv.Itoa(g.Nodes[0].Port))

	// The first node is both the primary and the Sentinel that the clients have asked.
	events := g.sentinel(1)
	events.Must("PSUBSCRIBE", "*")
	g.Nodes[0].Kill()
	heard := map[string]string{}
	for heard["+switch-master"] == "" {
		event := events.Receive().Strings()
		heard[event[2]] = event[3]
	}
	require.Equal(t, fmt.Sprint("master mymaster 127.0.0.1 ", g.Nodes[0].Port), heard["+failover-end"])
	requireWritesAt(strings.Fields(heard["+switch-master"])[4])
}
