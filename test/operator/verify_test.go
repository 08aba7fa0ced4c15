package operator

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/test/harness"
)

// verify returns a line for each copy that is not in order.
func (o operator) verify(args ...string) (faults []string, response *pb.VerifyResponse) {
	o.t.Helper()
	output, err := o.command(append([]string{"verify", "--json"}, args...)...).Output()
	response = new(pb.VerifyResponse)
	require.NoError(o.t, protojson.Unmarshal(output, response), "%v", err)
	for _, c := range response.Copies {
		if c.Verdict == "same" || c.Verdict == "reference" {
			continue
		}
		line := strings.TrimSpace(strings.Join([]string{c.Address, c.Kind, c.Verdict, c.Reason}, " "))
		if c.FunctionsDiffer {
			line += " functions"
		}
		for _, key := range c.DifferingKeys {
			line += fmt.Sprintf(" %d:%s:%s", key.Db, key.Name, key.How)
		}
		faults = append(faults, line)
	}
	require.Equal(o.t, len(faults) > 0, err != nil, "the exit code")
	return faults, response
}

// startOneGroup is start for cluster-groups 1, which has no CLUSTER INFO to wait on.
func startOneGroup(t *testing.T, nodes int, flags ...string) (*harness.Cluster, operator) {
	t.Helper()
	c := harness.NewCluster(t, 0, 0, append(flags, "--cluster-groups", "1")...)
	primary := c.Add(httpPort(t)...)
	harness.Eventually(t, "the founder serves", func() bool { return !primary.Ask("DEL", "k").IsError() })
	for range nodes - 1 {
		harness.AwaitReplica(t, primary.Dial(t), c.Add().Dial(t))
	}
	return c, operator{t, t.TempDir(), primary}
}

// mixedWrites are of every type, with keys that expire, several keys, chance and scripts.
func mixedWrites(i int) [][]any {
	key := func(name string) string { return fmt.Sprintf("{%d}%s", i%50, name) }
	return [][]any{
		{"SET", key(fmt.Sprint("brief", i%7)), i, "PX", 1 + i%20}, {"INCR", key(fmt.Sprint("brief", i%5))},
		{"MSET", key("a"), i, key("b"), i}, {"RENAME", key("a"), key("c")},
		{"SADD", key("set"), i % 300, i % 7}, {"SPOP", key("set")}, {"SUNIONSTORE", key("union"), key("set"), key("union")}, {"PEXPIRE", key("union"), 30},
		{"HSET", key("hash"), i % 200, i}, {"ZADD", key("zset"), "-0", i % 9, i, i % 200}, {"LPUSH", key("list"), i}, {"LTRIM", key("list"), 0, 20},
		{"PFADD", key("hll"), i}, {"PFCOUNT", key("hll")},
		{"XGROUP", "CREATE", key("stream"), "g", "$", "MKSTREAM"}, {"XADD", key("stream"), "MAXLEN", "~", 20, "*", "f", i},
		{"XREADGROUP", "GROUP", "g", i % 3, "STREAMS", key("stream"), ">"},
		{"EVAL", "redis.call('SET', KEYS[1], redis.call('TIME')[2]) return redis.call('INCR', KEYS[2])", 2, key("time"), key("runs")},
	}
}

func TestVerifyRaisesNoAlarmUnderLoad(t *testing.T) {
	t.Parallel()
	c, o := start(t, 1, 1, "--appendonly", "yes", "--auto-aof-rewrite-min-size", "200kb", "--cluster-node-timeout", "5000")
	// These nodes keep the same values in other encodings.
	for range 3 {
		c.Add("--hash-max-listpack-entries", "0", "--set-max-intset-entries", "0", "--set-max-listpack-entries", "0",
			"--zset-max-listpack-entries", "0", "--stream-node-max-entries", "3", "--hll-sparse-max-bytes", "0")
	}
	c.Settle(2)
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{o.node.Addr}, ReadTimeout: harness.Patience})
	defer client.Close()
	ctx, stop := context.WithCancel(t.Context())
	var load sync.WaitGroup
	var rounds atomic.Int64
	defer load.Wait()
	defer stop()
	for range 2 {
		load.Go(func() {
			for ctx.Err() == nil {
				pipeline := client.Pipeline()
				for _, write := range mixedWrites(int(rounds.Add(1))) {
					pipeline.Do(ctx, write...)
				}
				_, _ = pipeline.Exec(ctx) // a group that exists is an error
			}
		})
	}
	for range 5 {
		goal := rounds.Load() + 100
		harness.Eventually(t, "the load goes on", func() bool { return rounds.Load() > goal })
		faults, response := o.verify()
		require.Empty(t, faults)
		require.Len(t, response.Copies, 8)
		for _, c := range response.Copies {
			require.Greater(t, c.Keys, int64(100))
		}
	}
}

func TestVerifyNamesWhatDiffersInAReplica(t *testing.T) {
	t.Parallel()
	c, o := startOneGroup(t, 3, "--enable-debug-command", "yes", "--cluster-node-timeout", "3000")
	primary, replica := o.node.Dial(t), c.Nodes[1].Dial(t)
	for _, write := range mixedWrites(0) {
		primary.Do(write...)
	}
	primary.Must("SET", "deadline", "v", "EX", 1000)
	harness.AwaitReplica(t, primary, replica)
	require.Contains(t, o.run("verify"), "Every copy is the same")

	// The replica goes back to a snapshot, and so misses these writes.
	replica.Must("SAVE")
	primary.Must("EXPIRE", "deadline", 2000)
	primary.Must("DEL", "{0}list")
	primary.Must("HSET", "{0}hash", 0, "other")
	primary.Must("PFADD", "{0}hll", "other")
	primary.Must("XGROUP", "SETID", "{0}stream", "g", 0)
	primary.Must("ZINCRBY", "{0}zset", 1, 0)
	primary.Must("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() end)")
	primary.Must("SELECT", 3)
	primary.Must("SET", "stray\xff", "v")
	harness.AwaitReplica(t, primary, replica)
	replica.Must("DEBUG", "RELOAD", "NOSAVE")
	faults, _ := o.verify()
	require.Equal(t, []string{c.Nodes[1].Addr + " memory differs functions 0:deadline:different 0:{0}hash:different 0:{0}hll:different " +
		`0:{0}list:extra 0:{0}stream:different 0:{0}zset:different 3:stray\xff:missing`}, faults)
	o.refused(`extra: "{0}list" in database 0`, "verify")
	o.refused("13907", "verify") // the slot of {0}

	c.Nodes[1].Kill()
	faults, _ = o.verify()
	require.Len(t, faults, 1)
	require.Regexp(t, c.Nodes[1].Addr+" memory unchecked it (is down|cannot be reached)", faults[0])
}

func TestVerifyReplaysAnAOFInPartsAndFindsItsFaults(t *testing.T) {
	t.Parallel()
	_, o := startOneGroup(t, 1, "--appendonly", "yes", "--rdbchecksum", "no", "--rdbcompression", "no")
	client, value := o.node.Dial(t), strings.Repeat("v", 4000)
	client.Must("SET", "victim", "as written")
	for i := range 1000 {
		client.Must("MSET", fmt.Sprint("a", i), value, fmt.Sprint("b", i), value)
		if i == 500 {
			client.Must("BGREWRITEAOF")
			harness.Eventually(t, "the AOF is rewritten", func() bool { return client.Info("persistence")["aof_rewrite_in_progress"] == "0" })
		} else if i%10 == 0 {
			client.Must("RENAME", fmt.Sprint("a", i), fmt.Sprint("c", i))
			client.Must("DEL", fmt.Sprint("a", i-1), fmt.Sprint("b", i-1))
		}
	}
	faults, _ := o.verify("--aof-memory", "3mb")
	require.Empty(t, faults)

	edit := func(pattern, from, to string) {
		paths, err := filepath.Glob(filepath.Join(o.node.Dir, "appendonlydir", pattern))
		require.NoError(t, err)
		require.Len(t, paths, 1)
		text, err := os.ReadFile(paths[0])
		require.NoError(t, err)
		file, err := os.OpenFile(paths[0], os.O_WRONLY, 0)
		require.NoError(t, err)
		defer file.Close()
		_, err = file.WriteAt([]byte(to), int64(strings.Index(string(text), from)))
		require.NoError(t, err)
	}
	edit("*.base.rdb", "as written", "as damaged")
	faults, _ = o.verify("--aof-memory", "3mb")
	require.Equal(t, []string{o.node.Addr + " aof differs 0:victim:different"}, faults)

	client.Must("SET", "large", strings.Repeat(value, 1000))
	o.refused("raise --aof-memory", "verify", "--aof-memory", "3mb")
	client.Must("WAITAOF", 1, 0, 0)
	client.Must("SET", "proof", "that all before it was synced")
	edit("*.incr.aof", "b700", "x700")
	o.refused("differs: it cannot be loaded", "verify")
	o.run("verify", "--no-aof")
}

func TestVerifyRaisesNoAlarmWhileSlotsMove(t *testing.T) {
	t.Parallel()
	c, o := start(t, 2, 1, "--appendonly", "yes", "--cluster-node-timeout", "5000", "--replication-mode", "quorum")
	load := harness.StartLoad(t, harness.Rand(t).Uint64(), c.Nodes...)
	load.Await(100)
	c.Add()
	c.Add()
	harness.Eventually(t, "the slots have moved, and every copy is checked", func() bool {
		moved := o.status().MovesDone > 0
		faults, response := o.verify()
		require.Zero(t, response.Differing, "%v", faults)
		return moved && response.Unchecked == 0
	})
}

func TestVerifySaysThatANodeOfTheLastReleaseIsUnchecked(t *testing.T) {
	t.Parallel()
	c, o := start(t, 1, 1, "--cluster-replicas", "2", "--cluster-node-timeout", "5000")
	c.Add()
	released := harness.ReleasedBinary(t)
	c.Prepare = func(launch *harness.Launch) { launch.Path = released }
	old := c.Add()
	c.Settle(1)
	faults, _ := o.verify()
	require.Len(t, faults, 1)
	require.Contains(t, faults[0], old.Addr+" memory unchecked its release cannot be verified")
	require.Equal(t, "0", o.node.Dial(t).Info("stats")["sync_partial_ok"], "the checkpoint broke a link")
}
