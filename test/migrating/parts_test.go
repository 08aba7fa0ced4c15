package migrating

import (
	"bytes"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/test/harness"
)

type servers = []*harness.Server

// importer is a process of darter import.
type importer struct {
	t      *testing.T
	cmd    *exec.Cmd
	exited chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

func startImport(t *testing.T, source, target string, flags ...string) *importer {
	t.Helper()
	i := &importer{t: t, exited: make(chan struct{})}
	// The tests share a machine, so the pause is measured, and not held to its bound.
	i.cmd = exec.Command(harness.Binary(t), append([]string{"import", source, "--to", target, "--max-pause", "20s"}, flags...)...)
	i.cmd.Stdout, i.cmd.Stderr = i, i
	require.NoError(t, i.cmd.Start())
	go func() {
		_ = i.cmd.Wait() // the outcome is in ProcessState
		close(i.exited)
	}()
	t.Cleanup(func() {
		i.kill()
		t.Logf("darter import said:\n%s", i)
	})
	return i
}

func (i *importer) Write(text []byte) (int, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.output.Write(text)
}

func (i *importer) String() string {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.output.String()
}

func (i *importer) running() bool {
	select {
	case <-i.exited:
		return false
	default:
		return true
	}
}

func (i *importer) kill() {
	_ = i.cmd.Process.Kill() // it may have ended
	<-i.exited
}

// awaitTimes waits until it has said something so many times.
func (i *importer) awaitTimes(times int, text string) *importer {
	i.t.Helper()
	harness.Poll(func() bool { return strings.Count(i.String(), text) >= times || !i.running() })
	require.GreaterOrEqual(i.t, strings.Count(i.String(), text), times, "it has not said %q", text)
	return i
}

func (i *importer) following() *importer {
	i.t.Helper()
	return i.awaitTimes(1, "Following the source's writes")
}

// ends waits for an exit code, and for some texts to have been said.
func (i *importer) ends(code int, texts ...string) {
	i.t.Helper()
	select {
	case <-i.exited:
	case <-time.After(time.Duration(harness.Rounds(1, 10)) * time.Minute):
		i.t.Fatal("darter import has not ended")
	}
	require.Equal(i.t, code, i.cmd.ProcessState.ExitCode())
	for _, text := range texts {
		require.Contains(i.t, i.String(), text)
	}
}

func (i *importer) switches() {
	i.t.Helper()
	i.ends(0, "The contents are equal", "Writes were paused for", "Clients can switch")
}

func (i *importer) cutOver() {
	i.t.Helper()
	require.NoError(i.t, i.cmd.Process.Signal(syscall.SIGUSR1))
	i.switches()
}

func (i *importer) neverCopiedAfresh() {
	i.t.Helper()
	require.NotContains(i.t, i.String(), "afresh, since")
}

// startSource starts a peer that sends a snapshot without delay, and stops without waiting for replicas.
func startSource(t *testing.T, peer harness.Peer, flags ...string) *harness.Server {
	t.Helper()
	return peer.Start(t, append([]string{"--repl-diskless-sync-delay", "0", "--shutdown-timeout", "0", "--repl-backlog-size", "32mb"}, flags...)...)
}

func startTarget(t *testing.T, flags ...string) *harness.Server {
	t.Helper()
	return harness.Darter(t, 2, append([]string{"--save", ""}, flags...)...)
}

var clusterFlags = []string{"--cluster-enabled", "yes", "--cluster-node-timeout", "5000"}

// startSourceCluster gives each of some primaries an equal range of slots.
func startSourceCluster(t *testing.T, peer harness.Peer, size int) (primaries servers) {
	t.Helper()
	for i := range size {
		s := startSource(t, peer, clusterFlags...)
		c := s.Dial(t)
		c.Must("CLUSTER", "SET-CONFIG-EPOCH", i+1)
		c.Must("CLUSTER", "ADDSLOTSRANGE", firstSlot(i, size), firstSlot(i+1, size)-1)
		for _, other := range primaries {
			c.Must("CLUSTER", "MEET", "127.0.0.1", other.Port)
		}
		primaries = append(primaries, s)
	}
	for _, s := range primaries {
		harness.Eventually(t, "the source's cluster is up", func() bool { return s.ClusterInfo()["cluster_state"] == "ok" })
	}
	return primaries
}

func firstSlot(index, size int) int { return (index*slot.Count + size - 1) / size }

func ownerOf(key string, primaries servers) int {
	return int(slot.Of([]byte(key))) * len(primaries) / slot.Count
}

// fill writes strings of 64 bytes.
func fill(t *testing.T, keys int, primaries ...*harness.Server) {
	t.Helper()
	for i, s := range primaries {
		client := s.Dial(t)
		var commands [][]string
		for n := range keys {
			if key := fmt.Sprint("key:", n); ownerOf(key, primaries) == i {
				commands = append(commands, []string{"SET", key, fmt.Sprintf("%032x%032d", uint64(n)*0x9e3779b97f4a7c15, n)})
			}
			if len(commands) == 1000 || n == keys-1 && len(commands) > 0 {
				require.False(t, slices.ContainsFunc(client.Pipeline(commands...), harness.Reply.IsError))
				commands = nil
			}
		}
	}
}

func primariesOf(t *testing.T, c *harness.Cluster) servers {
	return slices.DeleteFunc(c.Running(), func(s *harness.Server) bool { return s.Dial(t).Info("replication")["role"] != "master" })
}

// writers send INCR and RPUSH, of which none may be lost or repeated, to whichever servers take them.
type writers struct {
	t     *testing.T
	taken atomic.Int64
}

const writtenKeys = 50

func startWriters(t *testing.T, to ...*harness.Server) *writers {
	w := &writers{t: t}
	var working sync.WaitGroup
	for _, s := range to {
		addr := s.Addr
		working.Go(func() {
			for t.Context().Err() == nil {
				w.write(addr)
				time.Sleep(20 * time.Millisecond)
			}
		})
	}
	t.Cleanup(working.Wait)
	return w
}

// write goes on until its connection breaks, or the test ends.
func (w *writers) write(addr string) {
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer conn.Close()
	done := make(chan struct{})
	defer close(done)
	go func() {
		select {
		case <-w.t.Context().Done():
			conn.Close()
		case <-done:
		}
	}()
	client := harness.Wrap(w.t, conn)
	for n := 0; ; n++ {
		var commands [][]string
		for i := range 5 {
			name := (5*n + i) % writtenKeys
			commands = append(commands, []string{"INCR", fmt.Sprint("count:", name)}, []string{"RPUSH", fmt.Sprint("list:", name), fmt.Sprint(n)})
		}
		replies, err := client.TryPipeline(commands...)
		if err != nil {
			return
		}
		w.taken.Add(int64(len(slices.DeleteFunc(replies, harness.Reply.IsError))))
		time.Sleep(5 * time.Millisecond)
	}
}

// await returns when each key has been written again, or about.
func (w *writers) await() {
	w.t.Helper()
	goal := w.taken.Load() + 4*writtenKeys
	harness.Eventually(w.t, "writes are taken", func() bool { return w.taken.Load() >= goal })
}

func via(p *harness.Proxy) string { return fmt.Sprint("127.0.0.1:", p.Port) }
