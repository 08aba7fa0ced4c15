package durability

import (
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/persist/vfs/vfstest"
	"github.com/darterdb/darter/test/harness"
)

// stampedNode wrote testdata/stamped. Like testdata/unstamped, which are
// from before files had positions, those never change.
const stampedNode = "c05dae90bf63cdb097220a5097a95bc1dcb3d08d"

func TestFixturesOpenWithTheirPositions(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		folder, node string
		want         replication.Stored
	}{
		{"stamped", stampedNode, replication.Stored{Group: 1, Epoch: 1, Offset: 156}},
		{"stamped", "another", replication.Stored{}},
		{"unstamped", stampedNode, replication.Stored{}},
	} {
		for _, flags := range [][]string{always, snapshotsOnly} {
			m := startMember(t, diskFrom(t, filepath.Join("testdata", c.folder)), c.node, "first", 1, flags)
			m.Expect(":3", "DBSIZE")
			require.Equal(t, c.want, m.replication.Stored())
			require.Equal(t, c.want.Offset, m.replication.Status().Offset)
			require.False(t, m.replication.Status().Active)
		}
	}
}

func TestRedisReadsAClusterNodesFilesAndItsWritesVoidThePosition(t *testing.T) {
	t.Parallel()
	dir := harness.CopyFolder(t, "testdata/stamped")
	mustPass(t, harness.Need(t, "redis-check-rdb"), filepath.Join(dir, "dump.rdb"))
	redis := harness.Start(t, harness.Launch{Path: harness.Need(t, "redis-server"), Dir: dir, Flags: []string{"--bind", "127.0.0.1", "--appendonly", "yes"}})
	redis.Dial(t).Expect(":2", "INCR", "n")
	redis.Stop()
	m := startMember(t, diskFrom(t, dir), stampedNode, "first", 1, always)
	require.EqualValues(t, 2, m.counter())
	require.Zero(t, m.replication.Stored())
}

func TestARepairedNodeClaimsOnlyWhatItStillHolds(t *testing.T) {
	t.Parallel()
	dir := harness.CopyFolder(t, "testdata/stamped")
	edit(t, filepath.Join(dir, "appendonlydir", "appendonly.aof.2.incr.aof"), func(data []byte) []byte {
		return []byte(strings.Replace(string(data), "incr", "decr", 1))
	})
	require.Contains(t, refusedStart(t, dir, "--appendonly", "yes", "--cluster-enabled", "yes"), "if another member of its group has the keys")
	require.Contains(t, mustPass(t, harness.Binary(t), "check", "--repair", dir), "node of a cluster")
	// The first start writes after the stamp of the round that was dropped.
	first := startMember(t, diskFrom(t, dir), stampedNode, "first", 1, always)
	first.stop()
	for _, m := range []*member{first, startMember(t, first.disk, stampedNode, "second", 2, always)} {
		require.Equal(t, replication.Stored{Group: 1, Epoch: 1, Offset: 112}, m.replication.Stored())
	}
}

// The power fails at random moments, under writes and rewrites. The stream holds nothing but
// equal INCRs, so each offset says what the counter must be.
func TestThePositionOnDiskIsExactlyThatOfTheKeys(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{"always": always, "everysec": {"--appendonly", "yes"}, "snapshots": snapshotsOnly} {
		t.Run(name, func(t *testing.T) {
			primary, replica := newMember(t, "a", flags...), newMember(t, "b", flags...)
			primary.lead(1, 1, "a", "b")
			replica.follow(primary)
			type copied struct {
				of           *member
				disk         *vfstest.FS
				acknowledged int64
			}
			var copies []copied
			offsets, random := []int64{0}, harness.Rand(t)
			job := map[bool]string{false: "BGREWRITEAOF", true: "BGSAVE"}[name == "snapshots"]
			for i := range int64(harness.Rounds(60, 600)) {
				m := []*member{primary, replica}[random.IntN(2)]
				if random.IntN(4) == 0 {
					m.Do(job) // one may be running already
				}
				primary.Send("INCR", "n")
				if random.IntN(4) == 0 {
					copies = append(copies, copied{m, m.disk.AfterPowerLoss(random), i})
				}
				require.Equal(t, i+1, primary.Receive().Number())
				offsets = append(offsets, primary.replication.Offset())
			}
			for _, c := range copies {
				m := startMember(t, c.disk, c.of.id, "second", 2, flags)
				stored := m.replication.Stored()
				after, exact := slices.BinarySearch(offsets, stored.Offset)
				if !exact {
					after-- // the primary's request for an acknowledgement follows each write
				}
				require.EqualValues(t, after, m.counter(), "%s at %v", m.id, stored)
				if name == "always" {
					require.GreaterOrEqual(t, m.counter(), c.acknowledged, m.id)
				}
				m.stop()
			}
		})
	}
}

func TestLaterCopiesOfAGroupOfOneRankHigher(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{always, snapshotsOnly} {
		m, last := newMember(t, "a", flags...), int64(0)
		for epoch := range uint64(2) {
			m.lead(epoch+1, 0, "a")
			for range 2 {
				m.count(1)
				m.Must("SAVE")
				stored := m.afterPowerLoss().replication.Stored()
				require.Equal(t, epoch+1, stored.Epoch)
				require.Greater(t, stored.Offset, last)
				last = stored.Offset
			}
			m = m.afterPowerLoss()
		}
	}
}

func TestAnEpochIsStoredOnceTheKeysHaveReachedItsStart(t *testing.T) {
	t.Parallel()
	a, b, c := newMember(t, "a", always...), newMember(t, "b", always...), newMember(t, "c", always...)
	a.lead(1, 1, "a", "b", "c")
	b.follow(a)
	c.follow(a)
	c.fence()
	a.count(3)
	a.fence()
	b.lead(2, 1, "a", "b", "c")

	c.inflow.Lock()
	c.startToFollow(b)
	harness.Eventually(t, "the link is up", func() bool { return c.Info("replication")["master_link_status"] == "up" })
	require.EqualValues(t, 1, c.replication.Position().Epoch)
	c.inflow.Unlock()

	// Nothing is written in the new term, yet a read needs it on the quorum's disks.
	require.EqualValues(t, 3, b.counter())
	for _, m := range []*member{b, c} {
		require.Equal(t, replication.Stored{Group: 1, Epoch: 2, Offset: b.term.Start}, m.afterPowerLoss().replication.Stored())
	}
}

func TestAResyncThatIsInterruptedLeavesTheOldPositionWithTheOldKeys(t *testing.T) {
	t.Parallel()
	old, next := newMember(t, "a", always...), newMember(t, "b", always...)
	old.lead(1, 0, "a")
	old.count(5)
	before := old.replication.Position()
	next.lead(2, 0, "b")
	next.count(1)

	var mu sync.Mutex
	var disks []*vfstest.FS
	random := harness.Rand(t)
	old.disk.SetHook(func(string, string) error {
		mu.Lock()
		defer mu.Unlock()
		disks = append(disks, old.disk.AfterPowerLoss(random))
		return nil
	})
	old.follow(next)
	old.stop()
	outcomes := map[int64]bool{}
	for _, disk := range disks {
		m := startMember(t, disk, "a", "second", 2, always)
		outcomes[m.counter()] = true
		if m.counter() == 5 {
			require.Equal(t, before, m.replication.Stored())
		} else {
			require.EqualValues(t, 2, m.replication.Stored().Epoch)
			require.Len(t, m.setsAside(), 1)
		}
		m.stop()
	}
	require.Len(t, outcomes, 2)
}

func TestAMemberThatIsOnlyBehindSetsNothingAside(t *testing.T) {
	t.Parallel()
	a, b, c := newMember(t, "a", always...), newMember(t, "b", always...), newMember(t, "c", always...)
	a.lead(1, 2, "a", "b", "c")
	b.follow(a)
	c.follow(a)
	a.count(2)
	behind := c.afterPowerLoss()
	a.count(2)
	winner := b.afterPowerLoss()
	a.count(2)
	ahead := a.afterPowerLoss()

	winner.lead(2, 0, "a", "b", "c")
	behind.follow(winner)
	ahead.follow(winner)
	require.Empty(t, behind.setsAside())
	require.Len(t, ahead.setsAside(), 1)
}

func TestOnlyTheRegisteredProcessOfANodeCounts(t *testing.T) {
	t.Parallel()
	primary, original := newMember(t, "a", "--replication-ack-timeout", "100"), newMember(t, "b")
	primary.lead(1, 1, "a", "b")
	primary.replication.SetStarts(map[string]string{"b": "first"})
	original.follow(primary)
	primary.count(1)

	primary.replication.SetStarts(map[string]string{"b": "second"})
	require.Empty(t, primary.replication.Status().Replicas)
	require.Contains(t, primary.Do("INCR", "n").Text, "UNCONFIRMED")
	primary.Expect(":0", "WAIT", 1, 1)
	require.EqualValues(t, 1, original.counter())

	original.afterPowerLoss().follow(primary)
	awaitWritable(t, primary.Client)
	require.EqualValues(t, 1, original.counter())

	// An older release names no process.
	older := primary.dial(t)
	older.Must("REPLCONF", "darter-node", "b 1/1")
	require.Contains(t, older.Do("PSYNC", primary.Info("replication")["master_replid"], primary.replication.Status().End+1).Text, "CONTINUE")
}

func TestAProcessThatResumesFromFilesIsSyncedOnlyOnceItHasCaughtUp(t *testing.T) {
	t.Parallel()
	primary, stopped := newMember(t, "a", always...), newMember(t, "b", always...)
	primary.lead(1, 1, "a", "b")
	stopped.follow(primary)
	primary.count(1)
	stopped.Send("SHUTDOWN")
	require.NoError(t, <-stopped.exited)
	stopped.stop()
	original, clone := stopped.afterPowerLoss(), stopped.afterPowerLoss()
	original.follow(primary)
	primary.count(3)
	original.fence()

	clone.inflow.Lock()
	clone.startToFollow(primary)
	harness.Eventually(t, "the link is up", func() bool { return clone.Info("replication")["master_link_status"] == "up" })
	require.False(t, clone.replication.Status().Synced)
	clone.inflow.Unlock()
	clone.await(primary)
	require.Equal(t, "1", primary.Info("stats")["sync_full"])
}

func fillDisk(m *member) {
	m.disk.SetHook(func(op, _ string) error {
		if op == "write" || op == "create" || op == "mkdir" {
			return syscall.ENOSPC
		}
		return nil
	})
}

func awaitDisk(m *member) {
	m.disk.SetHook(nil)
	harness.Eventually(m.t, "the disk is well", func() bool { return m.store.DiskFailure() == nil })
}

func TestAPrimaryWithAFullDiskHandsOverAndRecovers(t *testing.T) {
	t.Parallel()
	a, b, c := newMember(t, "a", always...), newMember(t, "b", always...), newMember(t, "c", always...)
	a.lead(1, 1, "a", "b", "c")
	b.follow(a)
	c.follow(a)
	fillDisk(a)
	require.Contains(t, a.Do("INCR", "n").Text, "MISCONF")
	require.ErrorIs(t, a.store.DiskFailure(), syscall.ENOSPC)
	a.replication.Freeze()
	harness.Eventually(t, "the successor has everything", func() bool {
		status := a.replication.Status()
		return status.Replicas["b"].Acked == status.End && status.Confirmed >= status.Offset
	})
	a.fence()
	a.replication.Thaw()
	b.lead(2, 1, "a", "b", "c")
	a.follow(b)
	c.follow(b)
	b.count(2)
	a.await(b)
	require.Equal(t, "0", b.Info("stats")["sync_full"])

	awaitDisk(a)
	restarted := a.afterPowerLoss()
	require.EqualValues(t, 3, restarted.counter())
	require.EqualValues(t, 2, restarted.replication.Stored().Epoch)
}

func TestAReplicaWithAFullDiskFollowsButDoesNotCountUntilItRecovers(t *testing.T) {
	t.Parallel()
	primary, replica := newMember(t, "a", "--replication-ack-timeout", "200"), newMember(t, "b", always...)
	replica.lead(1, 0, "b")
	replica.count(5)
	fillDisk(replica)
	primary.lead(2, 0, "a")
	replica.follow(primary)
	primary.replication.SetQuorum([]string{"a", "b"}, 1)
	require.Contains(t, primary.Do("INCR", "n").Text, "UNCONFIRMED")
	replica.await(primary)
	require.EqualValues(t, 1, replica.counter())
	require.EqualValues(t, 5, replica.afterPowerLoss().counter())

	// Nor does it count for what it holds when it resumes.
	replica.follow(primary)
	require.Less(t, primary.replication.Status().Confirmed, primary.replication.Offset())

	awaitDisk(replica)
	awaitWritable(t, primary.Client)
	require.EqualValues(t, 1, replica.afterPowerLoss().counter())
	require.Len(t, replica.setsAside(), 1)
}
