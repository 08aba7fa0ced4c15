package large

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestHugeValuesStayExactAndWithinTheirMemoryOnOneServer(t *testing.T) {
	t.Parallel()
	eachGiant(t, "", func(w *world) {
		w.fill(w.start("", aofFlags...))
		w.inAnyOrder(w.churn, w.save, w.rewrite, w.sync, w.restart, w.crash)
	})
}

func TestHugeValuesStayExactAndWithinTheirMemoryAsTheirSlotMoves(t *testing.T) {
	t.Parallel()
	// This tag's slot is in the upper half, which goes to the second group.
	eachGiant(t, "{foo}", func(w *world) {
		flags := slices.Concat(commonFlags, aofFlags, []string{"--cluster-replicas", "0", "--cluster-node-timeout", "20000"})
		c := harness.NewCluster(w.t, 0, 0, flags...)
		c.Prepare = w.confine
		w.servers = append(w.servers, c.Add("--http-port", strconv.Itoa(harness.FreePort(w.t))))
		c.Settle(1)
		w.fill(c.Nodes[0])
		w.servers = append(w.servers, c.Add("--http-port", strconv.Itoa(harness.FreePort(w.t))))
		w.awaitMove(c, 2)
		w.inAnyOrder(w.rewrite, w.save)

		scale := exec.CommandContext(w.t.Context(), harness.Binary(w.t), "cluster", "scale", "--node", c.Nodes[0].Addr, "--groups", "1", "--no-snapshot")
		scaled := make(chan string, 1)
		go func() {
			output, _ := scale.CombinedOutput() // the exit code tells
			scaled <- string(output)
		}()
		w.writeUntil("the cluster has shrunk", func() bool { return len(scaled) > 0 })
		require.Zero(w.t, scale.ProcessState.ExitCode(), <-scaled)
		w.awaitMove(c, 1)
	})
}

func (w *world) inAnyOrder(events ...func()) {
	for _, i := range w.random.Perm(len(events)) {
		events[i]()
	}
	w.check(w.t, w.primary, "the primary")
}

// churn replaces about half of the giant, as fast as the server takes it.
func (w *world) churn() {
	for range len(w.giant.versions) / 2 / pageItems {
		w.send(w.changes(w.random, pageItems)...)
	}
	w.checkMemory("churn")
}

func (w *world) persistence(field string) string { return w.info(w.primary, "persistence")[field] }

func (w *world) save() {
	cut := w.begin("BGSAVE")
	w.writeUntil("the save ends", func() bool { return w.persistence("rdb_bgsave_in_progress") == "0" })
	require.Equal(w.t, "ok", w.persistence("rdb_last_bgsave_status"))
	w.checkMemory("a save")

	dir := w.t.TempDir()
	require.NoError(w.t, os.Rename(filepath.Join(w.primary.Dir, "dump.rdb"), filepath.Join(dir, "dump.rdb")))
	reader := w.start(dir)
	cut.check(w.t, reader, "the snapshot")
	w.checkMemory("the loading of a snapshot")
	reader.Kill()
}

func (w *world) rewrite() {
	w.begin("BGREWRITEAOF")
	w.writeUntil("the rewrite ends", func() bool {
		info := w.info(w.primary, "persistence")
		return info["aof_rewrite_in_progress"] == "0" && info["aof_rewrite_scheduled"] == "0"
	})
	require.Equal(w.t, "ok", w.persistence("aof_last_bgrewrite_status"))
	w.checkMemory("an AOF rewrite")
}

func (w *world) sync() {
	fullSyncs := func() int {
		n, _ := strconv.Atoi(w.info(w.primary, "stats")["sync_full"])
		return n
	}
	before, replica := fullSyncs(), w.start("")
	replica.Dial(w.t).Must("REPLICAOF", "127.0.0.1", w.primary.Port)
	w.writeUntil("the replica's link is up", func() bool { return w.info(replica, "replication")["master_link_status"] == "up" })
	harness.AwaitReplica(w.t, w.client, replica.Dial(w.t))
	require.Equal(w.t, before+1, fullSyncs(), "one full sync is enough")
	w.check(w.t, replica, "the replica")
	w.checkMemory("a full sync")
	replica.Kill()
}

func (w *world) restart() {
	w.primary.Stop()
	w.recover("a restart")
}

// crash kills the server while its values are frozen, or soon after.
func (w *world) crash() {
	w.begin([]string{"BGSAVE", "BGREWRITEAOF"}[w.random.IntN(2)])
	until := time.Now().Add(time.Duration(w.random.IntN(w.payload/mb)) * time.Millisecond)
	w.writeUntil("the crash", func() bool { return time.Now().After(until) })
	w.checkMemory("a snapshot")
	w.primary.Kill()
	w.recover("the recovery from a crash")
}

func (w *world) recover(what string) {
	w.primary.Restart()
	w.writeTo(w.primary)
	w.check(w.t, w.primary, "the AOF after "+what)
	w.checkMemory(what)
}

// awaitMove writes until the slots are spread over so many groups.
func (w *world) awaitMove(c *harness.Cluster, groups int) {
	w.writeUntil("the slots have moved", func() bool {
		info := w.primary.ClusterInfo()
		return info["cluster_size"] == strconv.Itoa(groups) && info["cluster_moves_active"] == "0" && info["cluster_balanced"] == "1"
	})
	w.send(w.changes(w.random, 0)...)
	require.Equal(w.t, c.Nodes[groups-1].Addr, w.primary.Addr, "the owner of the keys")
	w.check(w.t, w.primary, "the slot's new owner")
	w.checkMemory("a slot move")
}
