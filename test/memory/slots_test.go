package memory

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const slotOfA = 15495

func TestKeysBySlotAreExactWhileOtherKeysComeAndGo(t *testing.T) {
	t.Parallel()
	const keys = 1500
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		c := start(t, shards, "--cluster-enabled", "yes")
		c.fill("{a}", keys, 1)
		churner, other := cache{c.server.Dial(t), c.server, t}, c.server.Dial(t)
		for _, command := range []string{"SET", "DEL", "SET"} {
			c.Must("SET", "{a}0", command)
			c.Send("CLUSTER", "COUNTKEYSINSLOT", slotOfA)
			c.Send("PING")
			other.Send("CLUSTER", "GETKEYSINSLOT", slotOfA, 2*keys)
			churner.each(keys, func(i int) []string { return []string{command, strconv.Itoa(i) + "{b}", "{b}"} })
			require.EqualValues(t, keys, c.Receive().Number())
			require.Equal(t, "PONG", c.Receive().Text)
			listed := map[string]bool{}
			for _, key := range other.Receive().Strings() {
				require.False(t, listed[key], key)
				listed[key] = true
			}
			require.Len(t, listed, keys)
		}

		count, list := []string{"CLUSTER", "COUNTKEYSINSLOT", "15495"}, []string{"CLUSTER", "GETKEYSINSLOT", "15495", "2"}
		replies := c.Pipeline([]string{"DEL", "{a}1"}, count, []string{"MULTI"}, []string{"DEL", "{a}2"}, count, list, []string{"EXEC"})
		require.EqualValues(t, keys-1, replies[1].Number())
		require.EqualValues(t, keys-2, replies[6].Elems[1].Number())
		require.Len(t, replies[6].Elems[2].Elems, 2)
		c.Expect(fmt.Sprint(":", keys-3), "EVAL", "redis.call('DEL', KEYS[1]) return redis.call('CLUSTER', 'COUNTKEYSINSLOT', 15495)", 1, "{a}3")
		c.Send("CLIENT", "REPLY", "SKIP")
		c.Send(count)
		c.Expect("*0", "CLUSTER", "GETKEYSINSLOT", 1, 10)

		c.Must("ACL", "SETUSER", "reader", "on", "nopass", "~{a}7", "+@all")
		other.Must("AUTH", "reader", "any")
		other.Expect(`*1 $"{a}7"`, "CLUSTER", "GETKEYSINSLOT", slotOfA, 10)
		harness.Eventually(t, "no list stays counted", func() bool { return c.figure("mem_clients_normal") < 16<<10 })
	})
}

func TestOtherCommandsRunWhileTheKeysAreCounted(t *testing.T) {
	t.Parallel()
	c := start(t, 2, "--cluster-enabled", "yes")
	c.fill("", harness.Rounds(30_000, 3_000_000), 1)
	asker := c.server.Dial(t)
	for _, question := range [][]any{
		{"CLUSTER", "COUNTKEYSINSLOT", slotOfA}, {"CLUSTER", "GETKEYSINSLOT", slotOfA, 1000}, {"CLUSTER", "SLOT-STATS", "ORDERBY", "key-count", "LIMIT", 1},
	} {
		// INFO takes every shard, so it can see the asker wait only if the walk lets them go.
		harness.Eventually(t, fmt.Sprint("a command runs during ", question), func() bool {
			c.Must("INCR", "changes")
			asker.Send(question...)
			seen := c.figure("blocked_clients")+c.figure("blocked_clients") > 0
			require.False(t, asker.Receive().IsError())
			return seen
		})
	}
}
