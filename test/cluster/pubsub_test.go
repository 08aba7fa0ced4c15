package cluster

import (
	"fmt"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestMessagesCrossTheCluster(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 1, "--cluster-node-timeout", "30000")
	var sharded []*harness.Client
	for _, s := range c.Nodes {
		client := s.Dial(t)
		client.Must("SSUBSCRIBE", "foo")
		sharded = append(sharded, client)
	}
	stays := c.Nodes[1].Dial(t)
	stays.Must("SSUBSCRIBE", "bar")
	c.Add()
	c.Add()
	c.Settle(2)

	t.Run("a shard channel ends when its slot leaves", func(t *testing.T) {
		for _, client := range sharded {
			require.Equal(t, `*3 $"sunsubscribe" $"foo" :0`, client.Receive().String())
			client.Expect(`$"free"`, "ECHO", "free")
		}
		c.Do("SPUBLISH", "bar", "still")
		require.Equal(t, `*3 $"smessage" $"bar" $"still"`, stays.Receive().String())
	})
	t.Run("each subscriber gets each publisher's messages once and in order", func(t *testing.T) {
		const each = 2000
		var subscribers []*harness.Client
		for _, s := range c.Nodes {
			client := s.Dial(t)
			client.Must("PSUBSCRIBE", "from*")
			subscribers = append(subscribers, client)
		}
		for n, s := range c.Nodes {
			var lines []string
			for i := range each {
				lines = append(lines, fmt.Sprint("PUBLISH from", n, " ", i))
			}
			piped(s.Dial(t), lines...)
		}
		// A second copy by way of a replica's stream would come before the primary's later write.
		for _, key := range []string{"foo", "bar"} {
			require.Equal(t, ":1", piped(c.Group(key)[0].Dial(t), "SET "+key+" 1", "WAIT 1 0")[1])
		}
		for _, client := range subscribers {
			next := map[string]int{}
			for range each * len(c.Nodes) {
				message := client.Receive().Strings()
				require.Equal(t, strconv.Itoa(next[message[2]]), message[3], message[2])
				next[message[2]]++
			}
			client.Expect(`*2 $"pong" $""`, "PING")
		}
	})
	t.Run("a frozen node costs a publisher only a bounded queue", func(t *testing.T) {
		publisher, frozen := c.Nodes[0].Dial(t), c.Group("foo")[1]
		frozen.Signal(syscall.SIGSTOP)
		defer frozen.Signal(syscall.SIGCONT)
		for range 80 {
			publisher.Expect(":0", "PUBLISH", "nobody", strings.Repeat("x", 1<<20))
		}
		info := publisher.Info("cluster")
		queued, err := strconv.Atoi(info["cluster_publish_queued_bytes"])
		require.NoError(t, err)
		require.Less(t, queued, 66<<20)
		require.NotEqual(t, "0", info["cluster_publish_dropped"])
	})
}
