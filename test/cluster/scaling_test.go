package cluster

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// follower follows MOVED, and takes any other error as a failure.
type follower struct {
	t       *testing.T
	at      string
	clients map[string]*harness.Client
}

func (f *follower) do(args ...any) harness.Reply {
	for {
		if f.clients[f.at] == nil {
			f.clients[f.at] = harness.Dial(f.t, "tcp", f.at)
		}
		reply, err := f.clients[f.at].Try(args...)
		if words := strings.Fields(reply.Text); reply.IsError() && words[0] == "MOVED" {
			f.at = words[2]
			continue
		}
		assert.True(f.t, err == nil && !reply.IsError(), "%v: %v %v", args, reply, err)
		return reply
	}
}

func TestGrowingUnderLoadLosesAndDoublesNothing(t *testing.T) {
	c := harness.NewCluster(t, 2, 1, "--replication-mode", "quorum", "--cluster-migration-rate", "4mb", "--replication-ack-timeout", "20000")
	first := c.Nodes[0].Dial(t)
	const keys, counters = 20_000, 40
	for i := range keys / 1000 {
		var sets [][]string
		for j := range 1000 {
			sets = append(sets, []string{"SET", fmt.Sprint("key", i*1000+j), strings.Repeat("v", 100), "EX", "1000"})
		}
		first.Pipeline(sets...)
	}
	first.Must("EVAL", "for i = 1, 50000 do redis.call('ZADD', KEYS[1], i, i) end", 1, "foo")
	blocked := c.Nodes[0].Dial(t)
	blocked.Send("BLPOP", "{foo}list", 0)

	var stop atomic.Bool
	var writing sync.WaitGroup
	rounds := 0
	writing.Go(func() {
		f := &follower{t, c.Nodes[0].Addr, map[string]*harness.Client{}}
		for ; !stop.Load() && !t.Failed(); rounds++ {
			for i := range counters {
				assert.EqualValues(t, rounds+1, f.do("INCR", fmt.Sprint("n", i)).Number())
			}
			assert.EqualValues(t, 1, f.do("ZADD", "foo", 0, fmt.Sprint("new", rounds)).Number())
		}
	})
	c.Add()
	c.Add()
	c.Settle(2)
	stop.Store(true)
	writing.Wait()

	require.Equal(t, "-MOVED 12182 "+c.Group("foo")[0].Addr, blocked.Receive().String())
	require.EqualValues(t, 50000+rounds, c.Do("ZCARD", "foo").Number())
	require.Greater(t, c.Do("TTL", "key1").Number(), int64(900))
	harness.Eventually(t, "each key is on one group", func() bool {
		total := int64(0)
		for _, s := range c.Nodes {
			total += s.Ask("DBSIZE").Number()
		}
		return total == 2*(keys+counters+1)
	})
	done, _ := strconv.Atoi(c.Nodes[0].ClusterInfo()["cluster_moves_done"])
	require.Equal(t, 1, done)
}
