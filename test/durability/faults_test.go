package durability

import (
	"context"
	"errors"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/persist/vfs/vfstest"
	"github.com/darterdb/darter/test/harness"
)

func failAll(fs *vfstest.FS, failing string) {
	fs.SetHook(func(op, _ string) error {
		if op == failing {
			return syscall.ENOSPC
		}
		return nil
	})
}

func awaitWritable(t *testing.T, c *harness.Client) {
	t.Helper()
	harness.Eventually(t, "writes are accepted again", func() bool { return !c.Do("SET", "after", 1).IsError() })
}

func TestAFailingLogRefusesWritesUntilItHasCaughtUp(t *testing.T) {
	t.Parallel()
	const misconf = "-MISCONF Errors writing to the AOF file: No space left on device"
	for _, op := range []string{"write", "sync"} {
		fs := vfstest.New()
		n := startLogging(t, fs, "always")
		n.Expect(":1", "INCR", "n")
		n.Must("SET", "brief", 1, "PX", 100)
		failAll(fs, op)
		n.Expect(misconf, "SET", "large", strings.Repeat("x", 300<<10))
		n.Expect(misconf, "INCR", "n")
		n.Expect(`$"1"`, "GET", "n")
		harness.Eventually(t, "the key has expired", func() bool { return n.Must("GET", "brief").Null })
		require.Equal(t, "err", n.Info("persistence")["aof_last_write_status"])

		fs.SetHook(nil)
		awaitWritable(t, n.Client)
		recovered := startLogging(t, fs.AfterPowerLoss(harness.Rand(t)), "always")
		recovered.Expect(`*3 $"1" $nil $"1"`, "MGET", "n", "brief", "after")
		recovered.Expect(n.Must("STRLEN", "large").String(), "STRLEN", "large")
	}
}

func TestSwitchingAFailingLogOffLiftsTheRefusal(t *testing.T) {
	fs := vfstest.New()
	n := startLogging(t, fs, "everysec")
	failAll(fs, "write")
	require.Contains(t, n.Do("SET", "k", 1).Text, "MISCONF")
	n.Must("CONFIG", "SET", "appendonly", "no")
	n.Expect("+OK", "SET", "k", 2)
}

func TestAFailedSaveKeepsTheOldSnapshotAndIsRetried(t *testing.T) {
	t.Parallel()
	fs := vfstest.New()
	n := startOn(t, fs, persist.Replication{}, "--save", "3600 1")
	n.Pipeline([]string{"SET", "k", "old"}, []string{"SAVE"}, []string{"SET", "k", "new"})
	failAll(fs, "write")
	require.Contains(t, n.Do("SAVE").Text, "no space left on device")
	n.Expect("+Background saving started", "BGSAVE")
	awaitJobs(t, n.Client)
	require.Contains(t, n.Do("SET", "k", 1).Text, "MISCONF Redis is configured to save RDB snapshots")
	n.Expect("-ERR Errors trying to SHUTDOWN. Check logs.", "SHUTDOWN")
	n.Expect(`$"new"`, "GET", "k")
	startOn(t, fs.AfterPowerLoss(harness.Rand(t)), persist.Replication{}).Expect(`$"old"`, "GET", "k")

	fs.SetHook(nil)
	awaitWritable(t, n.Client)
	startOn(t, fs.AfterPowerLoss(harness.Rand(t)), persist.Replication{}).Expect(`$"new"`, "GET", "k")
	failAll(fs, "write")
	n.Send("SHUTDOWN", "FORCE")
	require.NoError(t, <-n.exited)
}

func TestReplaceHasTheFilesFollowOrGoesBackToThem(t *testing.T) {
	fs := vfstest.New()
	n := startLogging(t, fs, "always")
	n.Must("SET", "old", 1)
	replace := func(outcome error) error {
		return n.store.Replace(context.Background(), func() error {
			n.Expect("-LOADING Redis is loading the dataset in memory", "GET", "old")
			require.Equal(t, "1", n.Info("persistence")["loading"])
			return errors.Join(n.engine.Sessions.NewReplayer(0).Apply(harness.Encode("SET", "new", 1)), outcome)
		})
	}
	requireKeys := func(want ...string) {
		for _, holder := range []*node{n, startLogging(t, fs.AfterPowerLoss(harness.Rand(t)), "always")} {
			require.ElementsMatch(t, want, holder.Must("KEYS", "*").Strings())
		}
	}
	require.ErrorIs(t, replace(syscall.ECONNRESET), syscall.ECONNRESET)
	n.Must("SET", "between", 1)
	requireKeys("old", "between")
	require.NoError(t, replace(nil))
	n.Must("SET", "after", 1)
	requireKeys("new", "after")
}

func TestTheFieldsOfACleanShutdownReachOnlyTheNextStart(t *testing.T) {
	var recovered string
	hooks := persist.Replication{
		Stopping: func(context.Context, engine.ShutdownRequest) ([][2]string, func()) {
			return [][2]string{{"position", "a b:7"}}, nil
		},
		Recovered: func(aux map[string]string) { recovered = aux["position"] },
	}
	for _, flags := range [][]string{{"--save", "60 1"}, {"--appendonly", "yes"}} {
		fs := vfstest.New()
		n := startOn(t, fs, hooks, flags...)
		require.Empty(t, recovered)
		n.Send("SHUTDOWN")
		require.NoError(t, <-n.exited)
		n.stop()
		n = startOn(t, fs, hooks, flags...)
		require.Equal(t, "a b:7", recovered)
		n.Must("SAVE")
		startOn(t, fs.AfterPowerLoss(harness.Rand(t)), hooks, flags...)
		require.Empty(t, recovered)
	}
}
