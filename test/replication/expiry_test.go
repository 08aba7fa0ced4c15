package replication

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// whileOverdue runs a transaction just after a pause has kept a key past its deadline.
func (m *member) whileOverdue(key string, commands ...[]string) {
	m.Pipeline([]string{"PEXPIRE", key, "200"}, []string{"CLIENT", "PAUSE", "60000", "WRITE"})
	harness.Eventually(m.t, "the key is overdue", func() bool { return m.Int("EXISTS", key) == 0 })
	pipeline := append([][]string{{"CLIENT", "UNPAUSE"}, {"MULTI"}}, commands...)
	replies := m.Pipeline(append(pipeline, []string{"EXEC"})...)
	require.False(m.t, replies[len(replies)-1].IsError(), replies)
}

func TestAnExpiryInAScriptThatLogsNothingReachesTheReplica(t *testing.T) {
	t.Parallel()
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		primary := darter(t, shards, "--appendonly", "yes")
		replica := primary.addReplica(1)
		primary.Must("SET", "k", 100)
		primary.whileOverdue("k", []string{"EVAL", "redis.set_repl(redis.REPL_NONE) return redis.call('GET', 'k')", "0"})
		primary.Expect(":1", "INCR", "k")
		replica.await(primary)
		replica.Expect(`$"1"`, "GET", "k")
		primary.restart()
		primary.Expect(`$"1"`, "GET", "k")
	})
}

func TestAWriteInAPauseRemovesTheOverdueKeysThatItReads(t *testing.T) {
	t.Parallel()
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		primary := darter(t, shards, "--appendonly", "yes")
		replica := primary.addReplica(1)
		primary.Must("SADD", "src", "x", "y")
		primary.Must("SADD", "live", "z")
		primary.whileOverdue("src", []string{"CLIENT", "PAUSE", "60000", "WRITE"}, []string{"SUNIONSTORE", "dst", "src", "live"}, []string{"CLIENT", "UNPAUSE"})
		primary.Must("SET", "weight:z", "old")
		primary.whileOverdue("weight:z", []string{"CLIENT", "PAUSE", "60000", "WRITE"},
			[]string{"SORT", "live", "ALPHA", "GET", "weight:*", "STORE", "sorted"}, []string{"CLIENT", "UNPAUSE"})
		replica.await(primary)
		check := func(m *member) {
			m.Expect(`*1 $"z"`, "SMEMBERS", "dst")
			m.Expect(`*1 $""`, "LRANGE", "sorted", 0, -1)
		}
		check(primary)
		check(replica)
		primary.restart()
		check(primary)
	})
}

func TestCountingOnAReplicaLeavesTheSketchAsThePrimaryHasIt(t *testing.T) {
	t.Parallel()
	primary := darter(t, 1)
	replica := primary.addReplica(1)
	primary.Must("PFADD", "sketch", "a", "b")
	for _, counter := range []*member{replica, primary} {
		replica.await(primary)
		counter.Expect(":2", "PFCOUNT", "sketch")
		replica.await(primary)
		require.Equal(t, primary.Do("GET", "sketch").Text, replica.Do("GET", "sketch").Text)
	}
}
