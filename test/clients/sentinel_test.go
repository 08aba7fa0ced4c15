package clients

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// A writer sets a key, and returns the port of the node that took it.
type writer func(key string) (port string)

func scriptWriter(t *testing.T, interpreter, script string, ports []string) writer {
	t.Helper()
	require.FileExists(t, script)
	ctx, cancel := context.WithTimeout(t.Context(), 4*harness.Patience)
	cmd := exec.CommandContext(ctx, interpreter, append([]string{script}, ports...)...)
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	require.NoError(t, err)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // it has been killed
	})
	lines := bufio.NewScanner(out)
	return func(key string) string {
		fmt.Fprintln(in, key)
		require.True(t, lines.Scan(), "%s has ended", script)
		return lines.Text()
	}
}

func TestSentinelClientsFollowFailovers(t *testing.T) {
	t.Parallel()
	node, python := needNode(t), harness.Need(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import redis").Run() != nil {
		harness.Skip(t, "python3-redis is not installed")
	}
	flags := []string{"--cluster-enabled", "yes", "--cluster-groups", "1", "--save", "", "--replication-mode", "quorum", "--replication-ack-timeout", "20000"}
	nodes := []*harness.Server{harness.Darter(t, 1, flags...)}
	for range 2 {
		nodes = append(nodes, harness.Darter(t, 2, slices.Concat(flags, []string{"--cluster-join", nodes[0].Addr})...))
	}
	var ports, addresses []string
	for _, s := range nodes {
		ports, addresses = append(ports, strconv.Itoa(s.Port)), append(addresses, s.Addr)
	}
	awaitReplicas := func() {
		for _, s := range nodes {
			harness.Eventually(t, "two replicas are in step, and all vote", func() bool {
				admin := s.Dial(t)
				defer admin.Close()
				replicas, err := admin.Try("SENTINEL", "REPLICAS", "mymaster")
				return err == nil && strings.Count(replicas.String(), `$"ok"`) == 2 && s.Ask("SENTINEL", "MASTER", "mymaster").Field("quorum").Text == "2"
			})
		}
	}
	awaitReplicas()
	require.Equal(t, "*nil", nodes[1].Ask("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "other").String())
	require.Equal(t, "ERR No such master with that name", nodes[1].Ask("SENTINEL", "MASTER", "other").Text)
	require.Len(t, nodes[1].Ask("SENTINEL", "SENTINELS", "mymaster").Elems, 2)
	require.Equal(t, ports[0], nodes[1].Ask("SENTINEL", "MASTERS").Elems[0].Field("port").Text)
	require.Contains(t, nodes[1].Ask("SENTINEL", "CKQUORUM", "mymaster").Text, "OK 3 usable")
	require.Regexp(t, "^[0-9a-f]{40}$", nodes[1].Ask("SENTINEL", "MYID").Text)
	require.Contains(t, nodes[1].Ask("SENTINEL", "REMOVE", "mymaster").Text, "CLUSTER FORGET")
	require.Contains(t, nodes[1].Ask("SET", "k", 1).Text, "READONLY")

	client := redis.NewFailoverClient(&redis.FailoverOptions{MasterName: "mymaster", SentinelAddrs: addresses})
	defer client.Close()
	writers := map[string]writer{
		"ioredis":  scriptWriter(t, node, "node/sentinel.js", ports),
		"redis-py": scriptWriter(t, python, "python/redis_py_sentinel.py", ports),
		"go-redis": func(key string) string {
			harness.Eventually(t, "go-redis writes", func() bool { return client.Set(t.Context(), key, "go-redis", 0).Err() == nil })
			return client.ConfigGet(t.Context(), "port").Val()["port"]
		},
	}
	var written []any
	requireWritesAt := func(primary *harness.Server) {
		t.Helper()
		for name, write := range writers {
			key := fmt.Sprint(name, len(written))
			require.Equal(t, strconv.Itoa(primary.Port), write(key), name)
			written = append(written, key)
		}
		require.EqualValues(t, len(written), primary.Ask(append([]any{"EXISTS"}, written...)...).Number())
	}
	// failOver returns the successor, as a node that lives through it announces it.
	failOver := func(old, witness *harness.Server, cause func()) *harness.Server {
		events := witness.Dial(t)
		events.Must("SUBSCRIBE", "+switch-master")
		cause()
		event := events.Receive().Strings()[2]
		port, announced := strings.CutPrefix(event, fmt.Sprint("mymaster 127.0.0.1 ", old.Port, " 127.0.0.1 "))
		require.True(t, announced, event)
		return nodes[slices.Index(ports, port)]
	}

	requireWritesAt(nodes[0])
	second := failOver(nodes[0], nodes[0], func() { require.Equal(t, "+OK", nodes[1].Ask("SENTINEL", "FAILOVER", "mymaster").String()) })
	awaitReplicas()
	requireWritesAt(second)
	requireWritesAt(failOver(second, nodes[0], second.Kill))
}
