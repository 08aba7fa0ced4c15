package clients

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestClusterClientsWorkUnchanged(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 6, 3, "--cluster-node-timeout", "10000")
	port := strconv.Itoa(c.Nodes[0].Port)

	t.Run("redis-cli", func(t *testing.T) {
		cli := harness.Need(t, "redis-cli")
		output := run(t, "SET a 1\nSET b 2\nSET c 3\nGET a\nGET b\nGET c\n", cli, "-c", "-p", port)
		require.Regexp(t, `(?s)OK\n.*OK\n.*OK\n.*\b1\n.*\b2\n.*\b3\n$`, output)
		output = run(t, "", cli, "--cluster", "check", c.Nodes[1].Addr)
		for _, line := range []string{"3 keys in 3 masters", "All nodes agree about slots configuration", "All 16384 slots covered"} {
			require.Contains(t, output, line)
		}
	})
	t.Run("redis-benchmark", func(t *testing.T) {
		output := run(t, "", harness.Need(t, "redis-benchmark"), strings.Fields("--cluster -n 600 -c 6 -r 1000 -t set,get,mset,lpush --csv -p "+port)...)
		require.NotRegexp(t, `(?i)warning|error`, output)
		require.Contains(t, output, "Cluster has 3 master nodes")
		require.Contains(t, output, "\n\"MSET")
	})
	t.Run("ioredis", func(t *testing.T) {
		require.FileExists(t, "node/ioredis-cluster.js")
		run(t, "", needNode(t), "node/ioredis-cluster.js", port)
	})
	t.Run("redis-py", func(t *testing.T) {
		require.FileExists(t, "python/redis_py_cluster.py")
		run(t, "", needPython(t), "python/redis_py_cluster.py", port)
	})
	t.Run("go-redis", func(t *testing.T) {
		ctx, client := t.Context(), redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{c.Nodes[0].Addr}, ReadTimeout: harness.Patience})
		defer client.Close()
		countAll := func(want int64) {
			pipe := client.Pipeline()
			for i := range 200 {
				pipe.Incr(ctx, fmt.Sprint("go:", i))
			}
			replies, err := pipe.Exec(ctx)
			require.NoError(t, err)
			for _, reply := range replies {
				require.Equal(t, want, reply.(*redis.IntCmd).Val())
			}
		}
		countAll(1)
		_, err := client.TxPipelined(ctx, func(tx redis.Pipeliner) error {
			tx.Set(ctx, "{go}a", 1, 0)
			return tx.Rename(ctx, "{go}a", "{go}b").Err()
		})
		require.NoError(t, err)
		require.Equal(t, "1", redis.NewScript("return redis.call('GET', KEYS[1])").Run(ctx, client, []string{"{go}b"}).Val())
		require.Len(t, client.ClusterShards(ctx).Val(), 3)

		subscriber := client.SSubscribe(ctx, "news")
		defer subscriber.Close()
		_, err = subscriber.Receive(ctx)
		require.NoError(t, err)
		require.NoError(t, client.SPublish(ctx, "news", "hello").Err())
		require.Equal(t, "hello", (<-subscriber.Channel()).Payload)

		successor := c.Group("go:0")[1]
		require.Equal(t, "+OK", successor.Ask("CLUSTER", "FAILOVER").String())
		harness.Eventually(t, "it has taken over", func() bool { return successor.Ask("ROLE").Elems[0].Text == "master" })
		c.Settle(3)
		countAll(2)
	})
}
