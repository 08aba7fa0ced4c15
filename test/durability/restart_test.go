package durability

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const library = "#!lua name=lib\nredis.register_function('answer', function() return 42 end)"

// writeSamples writes every type, with commands whose effects depend on time and chance.
func writeSamples(c *harness.Client) {
	for _, db := range []int{9, 0} {
		c.Must("SELECT", db)
		c.Must("SET", "string", "line\r\n#R:0:0:0:0:0\r\n", "EX", 100_000)
		c.Must("INCRBYFLOAT", "number", "1.5")
		c.Must("EVAL", `for i = 1, ARGV[1] do
			redis.call('rpush', 'list', i) redis.call('hset', 'hash', i, math.random(100)) redis.call('sadd', 'set', 'm' .. i)
			redis.call('zadd', 'zset', i / 4, i) redis.call('xadd', 'stream', '*', 'f', i)
		end`, 0, 3+db*100)
		c.Must("SPOP", "set")
		c.Must("EXPIRE", "hash", 100_000)
		c.Do("XGROUP", "CREATE", "stream", "group", 0)
		c.Must("XREADGROUP", "GROUP", "group", "reader", "COUNT", 2, "STREAMS", "stream", ">")
	}
	c.Must("FUNCTION", "LOAD", "REPLACE", library)
}

func readSamples(c *harness.Client) (contents []string) {
	for _, db := range []int{9, 0} {
		c.Must("SELECT", db)
		contents = append(contents, c.Must("HGETALL", "hash").SortedPairs().String(), c.Must("SMEMBERS", "set").Sorted().String())
		for _, command := range []string{
			"DBSIZE", "MGET string number", "PEXPIRETIME string", "PEXPIRETIME hash", "LRANGE list 0 -1",
			"ZRANGE zset 0 -1 WITHSCORES", "XRANGE stream - +", "XPENDING stream group", "FCALL answer 0",
		} {
			contents = append(contents, c.Must(strings.Fields(command)).String())
		}
	}
	return contents
}

func TestEverythingSurvivesIntoAnyNumberOfShards(t *testing.T) {
	for name, flags := range map[string][]string{"snapshot": nil, "log": {"--appendonly", "yes", "--save", ""}} {
		t.Run(name, func(t *testing.T) {
			s := harness.Darter(t, 2, append(flags, "--enable-debug-command", "yes")...)
			for _, shards := range []string{"5", "1"} {
				c := s.Dial(t)
				writeSamples(c)
				want := readSamples(c)
				c.Expect("+OK", "DEBUG", map[string]string{"snapshot": "RELOAD", "log": "LOADAOF"}[name])
				require.Equal(t, want, readSamples(c))
				writeSamples(c)
				want = readSamples(c)
				s.Flags[1] = shards
				s.Restart()
				require.Equal(t, want, readSamples(s.Dial(t)))
			}
		})
	}
}

func TestAKeyDoesNotExpireWhileItsLogIsReplayed(t *testing.T) {
	s := harness.Darter(t, 2, "--appendonly", "yes")
	c := s.Dial(t)
	c.Pipeline([]string{"SET", "kept", "1", "PX", "300"}, []string{"SET", "gone", "1", "PX", "300"},
		[]string{"BGREWRITEAOF"}, []string{"INCR", "gone"})
	persisted := c.Int("PERSIST", "kept")
	harness.Eventually(t, "the deadline has passed", func() bool { return c.Int("PTTL", "gone") < 0 })
	want := c.Must("GET", "gone").String()
	s.Kill()
	s.Restart()
	c = s.Dial(t)
	require.Equal(t, persisted, c.Int("EXISTS", "kept"))
	c.Expect(want, "GET", "gone")
}

func TestTheLogIsSwitchedOnWhileRunningAndRewritesItself(t *testing.T) {
	s := harness.Darter(t, 2, "--save", "", "--auto-aof-rewrite-min-size", "50kb")
	c := s.Dial(t)
	c.Must("SET", "before", 1)
	c.Must("CONFIG", "SET", "appendonly", "yes")
	c.Must("INCR", "before")
	awaitJobs(t, c)
	require.Equal(t, "1", c.Info("persistence")["aof_rewrites"])
	c.Must("EVAL", "for i = 1, 5000 do redis.call('incr', 'n') end", 0)
	harness.Eventually(t, "the log is rewritten", func() bool { return c.Info("persistence")["aof_rewrites"] == "2" })
	s.Kill()
	files, err := filepath.Glob(filepath.Join(s.Dir, "appendonlydir", "*.[0-9].*"))
	require.NoError(t, err)
	require.Len(t, files, 2, "one base and one part")
	s.Flags = append(s.Flags, "--appendonly", "yes")
	s.Restart()
	s.Dial(t).Expect(`*2 $"2" $"5000"`, "MGET", "before", "n")
}

func TestAFirstLogStartsFromTheSnapshot(t *testing.T) {
	s := harness.Darter(t, 1)
	s.Dial(t).Must("SET", "k", 1)
	s.Flags = append(s.Flags, "--appendonly", "yes", "--save", "")
	s.Restart()
	require.NoError(t, os.Remove(filepath.Join(s.Dir, "dump.rdb")))
	s.Restart()
	s.Dial(t).Expect(`$"1"`, "GET", "k")
}

func TestSaveRulesAndFlushallSave(t *testing.T) {
	t.Parallel()
	s := harness.Darter(t, 2, "--save", "1 2")
	saveAndCrash := func(want string, command ...any) {
		c := s.Dial(t)
		started := c.Int("LASTSAVE")
		c.Must(command...)
		harness.Eventually(t, "a snapshot is saved", func() bool { return c.Info("persistence")["rdb_saves"] == "1" })
		require.GreaterOrEqual(t, c.Int("LASTSAVE"), started)
		require.Equal(t, "0", c.Info("persistence")["rdb_changes_since_last_save"])
		s.Kill()
		s.Flags[3] = "3600 1"
		s.Restart()
		s.Dial(t).Expect(want, "DBSIZE")
	}
	saveAndCrash(":2", "MSET", "a", 1, "b", 2)
	saveAndCrash(":0", "FLUSHALL")
}

func TestBgsaveHoldsWhatCameBeforeItAndNothingAfter(t *testing.T) {
	s := harness.Darter(t, 5, "--save", "")
	c := s.Dial(t)
	replies := c.Pipeline([]string{"SET", "k", "before"}, []string{"BGSAVE"}, []string{"SET", "k", "after"})
	require.Equal(t, "+Background saving started", replies[1].String())
	awaitJobs(t, c)
	c.Send("SHUTDOWN")
	require.Zero(t, s.Wait())
	s.Restart()
	s.Dial(t).Expect(`$"before"`, "GET", "k")
}

func TestAShutdownAcknowledgesNothingThatItDoesNotSave(t *testing.T) {
	s, ledgers := harness.Darter(t, 2), newLedgers(kindsOfWrite)
	fill(s.Dial(t), 20_000)
	var clients sync.WaitGroup
	for _, l := range ledgers {
		c := s.Dial(t)
		clients.Go(func() {
			for err := error(nil); err == nil; {
				_, err = l.write(c)
			}
		})
	}
	harness.Eventually(t, "there are writes", func() bool { return len(ledgers[0].acknowledged()) > 10 })
	s.Stop()
	clients.Wait()
	s.Restart()
	for _, l := range ledgers {
		l.requireKept(t, s.Dial(t), l.acks, 0)
	}
}

func TestNosaveOvertakesAShutdownThatWaitsForAScript(t *testing.T) {
	s := harness.Darter(t, 2, "--appendonly", "yes", "--busy-reply-threshold", "10")
	c := s.Dial(t)
	c.Must("SET", "k", "whole")
	s.Dial(t).Send("EVAL", "redis.call('set', 'k', 'half') while true do end", 0)
	harness.Eventually(t, "the script is busy", func() bool { return c.Do("GET", "k").IsError() })
	s.Signal(syscall.SIGTERM)
	harness.Eventually(t, "the shutdown has begun", func() bool { return strings.Contains(s.Log(), "shutting down") })
	c.Send("SHUTDOWN", "NOSAVE")
	require.Zero(t, s.Wait())
	s.Restart()
	s.Dial(t).Expect(`$"whole"`, "GET", "k")
}

func TestASecondServerIsKeptOutOfTheDataSet(t *testing.T) {
	first := harness.Darter(t, 1, "--appendonly", "yes")
	require.Contains(t, refusedStart(t, first.Dir), "another server is using the data set")
	require.Contains(t, refusedStart(t, first.Dir, "--save", "", "--appendonly", "yes"), "another server is using the data set")
	guest := harness.Start(t, harness.Launch{Path: first.Path, Dir: first.Dir, Flags: []string{"--save", "", "--shards", "1"}})
	require.Contains(t, guest.Dial(t).Do("SAVE").Text, "another process holds the lock")
	require.Contains(t, mustFail(t, first.Path, "check", "--repair", first.Dir), "may be in use")
}
