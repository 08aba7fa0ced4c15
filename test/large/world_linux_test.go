package large

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	mb = 1 << 20
	// Resident memory may exceed the idle server's by this many times used_memory, or by
	// used_memory and fixedBytes: the buffers and the collector's least headroom, which do not grow with the data.
	mostResident = 1.15
	fixedBytes   = 48 * mb
	// mappedWhenIdle is for what a server maps and hardly touches, which the kernel's cap counts too.
	mappedWhenIdle = 400 * mb
	// eventPatience only ends a test that has failed.
	eventPatience = 5 * time.Minute
)

// world is some servers and the model of what they hold. Only the test's own goroutine writes,
// so it knows the state at each snapshot's cut.
type world struct {
	model
	t       *testing.T
	random  *rand.Rand
	payload int
	servers []*harness.Server
	primary *harness.Server
	client  *harness.Client // of the primary
	idle    int64
	used    map[*harness.Server]int64 // the most that each has reported
}

// eachGiant runs a test with one type as the giant, or as a soak with each in turn.
func eachGiant(t *testing.T, prefix string, test func(*world)) {
	if harness.Race {
		t.Skip("the race detector's own memory would count")
	}
	giantBytes, otherBytes := harness.Rounds(6, 300)*mb, harness.Rounds(400<<10, 4*mb)
	seed := harness.Seed(t)
	for i := range harness.Rounds(1, len(kinds)) {
		giant := (int(seed%uint64(len(kinds))) + i) % len(kinds)
		t.Run(kinds[giant], func(t *testing.T) {
			test(&world{
				t: t, random: rand.New(rand.NewPCG(seed, uint64(giant))), used: map[*harness.Server]int64{},
				model: newModel(prefix, kinds[giant], giantBytes, otherBytes), payload: giantBytes + (len(kinds)-1)*otherBytes,
			})
		})
	}
}

// The backlog is outside used_memory, so it is kept small.
var commonFlags = []string{"--save", "", "--repl-backlog-size", "1mb", "--auto-aof-rewrite-percentage", "0"}

// aofFlags have a write on disk before its reply, so a crash loses nothing that the model has.
var aofFlags = []string{"--appendonly", "yes", "--appendfsync", "always"}

// confine has the kernel refuse the server room for a second copy of a full-sized giant.
func (w *world) confine(launch *harness.Launch) {
	limit := w.payload*3/2 + mappedWhenIdle
	launch.Under = []string{"sh", "-c", fmt.Sprintf(`ulimit -d %d && exec "$0" "$@"`, limit>>10)}
	// Each thread's stack counts, and there would be more of them on a larger machine.
	launch.Env = []string{"GOMAXPROCS=4"}
}

func (w *world) start(dir string, flags ...string) *harness.Server {
	shards := []string{"--shards", strconv.Itoa(1 + w.random.IntN(2))}
	launch := harness.Launch{Path: harness.Binary(w.t), Dir: dir, Flags: slices.Concat(shards, commonFlags, flags)}
	w.confine(&launch)
	s := harness.Start(w.t, launch)
	w.servers = append(w.servers, s)
	return s
}

func (w *world) writeTo(s *harness.Server) {
	w.primary, w.client = s, s.Dial(w.t)
}

func (w *world) fill(s *harness.Server) {
	w.idle = w.status(s, "VmRSS")
	w.writeTo(s)
	for _, v := range w.values {
		for from := 0; from < len(v.versions); from += pageItems {
			var commands [][]string
			for n := from; n < min(from+pageItems, len(v.versions)); n++ {
				commands = append(commands, v.add(n))
			}
			w.send(commands...)
		}
	}
	w.checkMemory("the fill")
}

// send follows the keys' slot. Once it has moved, every later command is refused.
func (w *world) send(commands ...[]string) {
	w.t.Helper()
	for {
		replies := w.client.Pipeline(commands...)
		refused := slices.IndexFunc(replies, harness.Reply.IsError)
		if refused < 0 {
			return
		}
		words := strings.Fields(replies[refused].Text)
		require.Equal(w.t, "MOVED", words[0], "%.40q: %s", commands[refused], replies[refused].Text)
		w.writeTo(w.servers[slices.IndexFunc(w.servers, func(s *harness.Server) bool { return s.Addr == words[2] })])
		commands = commands[refused:]
	}
}

// begin sends a command with writes right behind it, which a snapshot cannot outrun. It returns the state at the cut.
func (w *world) begin(command string) model {
	cut := w.cut()
	w.send(append([][]string{{command}}, w.changes(w.random, 50)...)...)
	return cut
}

// writeUntil writes a few megabytes a second.
func (w *world) writeUntil(what string, done func() bool) {
	w.t.Helper()
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		w.send(w.changes(w.random, 30)...)
		w.noteUsed()
		if done() {
			return
		}
		require.Less(w.t, time.Since(began), eventPatience, "waiting until %s", what)
	}
}

// info returns nothing for a server that has been stopped.
func (w *world) info(s *harness.Server, section string) map[string]string {
	if !s.Running() {
		return nil
	}
	client := s.Dial(w.t)
	defer client.Close()
	return client.Info(section)
}

func (w *world) noteUsed() {
	for _, s := range w.servers {
		used, _ := strconv.ParseInt(w.info(s, "memory")["used_memory"], 10, 64)
		w.used[s] = max(w.used[s], used)
	}
}

// status returns a size from the kernel's account of a server.
func (w *world) status(s *harness.Server, field string) (bytes int64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Pid()))
	require.NoError(w.t, err)
	_, rest, _ := strings.Cut(string(status), field+":")
	_, err = fmt.Sscan(rest, &bytes)
	require.NoError(w.t, err)
	return bytes << 10
}

// checkMemory goes by the kernel's high-water mark, which misses no moment, and then resets it.
func (w *world) checkMemory(during string) {
	w.t.Helper()
	w.noteUsed()
	for i, s := range w.servers {
		if !s.Running() {
			continue
		}
		peak, used := w.status(s, "VmHWM")-w.idle, w.used[s]
		figures := fmt.Sprintf("during %s, server %d held %d MB above idle, and used %d MB for %d MB of data", during, i, peak/mb, used/mb, w.payload/mb)
		w.t.Log(figures)
		assert.LessOrEqual(w.t, peak, max(int64(mostResident*float64(used)), used+fixedBytes), figures)
		assert.LessOrEqual(w.t, used, int64(w.payload*3/2+fixedBytes), "used_memory has a second copy: %s", figures)
		require.NoError(w.t, os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", s.Pid()), []byte("5"), 0))
	}
}
