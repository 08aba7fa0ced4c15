package differential

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	soakLength  = 30 * time.Minute
	soakSamples = 60
	soakStep    = 20 * time.Millisecond // which paces the load to a fraction of a core
	soakMemory  = "32mb"
)

// gauges are the figures that must stay flat: where the HTTP port has each, and the
// rise that counts as noise.
var gauges = []struct {
	name, path, after string
	share, slack      float64
}{
	{"resident", "/metrics", "\ndarter_process_resident_memory_bytes ", 0.1, 2 << 20},
	{"descriptors", "/metrics", "\ndarter_process_open_fds ", 0, 4},
	{"goroutines", "/debug/pprof/goroutine?debug=1", "total ", 0, 4},
	{"heap", "/debug/pprof/heap?debug=1&gc=1", "# HeapAlloc = ", 0.1, 2 << 20},
}

// watched is a server, and the samples of each gauge.
type watched struct {
	*harness.Server
	name     string
	httpPort int
	samples  map[string][]float64
}

func TestHalfAnHourOfMixedLoadLeavesResourcesFlatAndTheReplicaEqual(t *testing.T) {
	harness.Soak(t)
	primary := watch(t, "primary", 3, "--maxmemory", soakMemory, "--maxmemory-policy", "allkeys-lru", "--notify-keyspace-events", "Exe")
	proxy := harness.NewProxy(t, primary.Addr)
	replica := watch(t, "replica", 2, "--replicaof", "127.0.0.1", strconv.Itoa(proxy.Port))
	load := newMixedLoad(t, primary.Server, replica.Server)

	pace := time.NewTicker(soakStep)
	defer pace.Stop()
	for sample, start := 1, time.Now(); sample <= soakSamples; sample++ {
		for time.Since(start) < soakLength*time.Duration(sample)/soakSamples {
			<-pace.C
			load.step()
		}
		t.Logf("%v, %d steps:%s%s", time.Since(start).Round(time.Second), load.steps, primary.sample(t), replica.sample(t))
		switch sample % 6 {
		case 1:
			proxy.CutAfter(1 + load.IntN(20_000))
		case 3:
			load.reader.Must("REPLICAOF", "NO", "ONE") // a history of its own, so that it needs a full copy
			load.reader.Must("REPLICAOF", "127.0.0.1", proxy.Port)
		}
	}
	load.dismiss(0)

	info := load.filler.Info("everything")
	for _, field := range []string{"total_commands_processed", "total_connections_received", "evicted_keys", "expired_keys",
		"rdb_saves", "aof_rewrites", "sync_full", "sync_partial_ok"} {
		t.Logf("%s: %s", field, info[field])
		require.NotContains(t, []string{"", "0"}, info[field], field)
	}
	primary.checkFlat(t)
	replica.checkFlat(t)

	stillKeys(load.filler)
	harness.AwaitReplica(t, load.filler, load.reader)
	load.reader.Must("REPLICAOF", "NO", "ONE")
	require.NotContains(t, replica.Log(), "cannot apply")
	primary.Kill()
	primary.Flags = append(primary.Flags, "--maxmemory", "0")
	primary.Restart()
	r := &run{t: t, reference: primary.Dial(t), subjects: []subject{{load.reader, "the replica, against the primary's log"}}}
	for db := range 16 {
		r.send(plain("SWAPDB", "0", strconv.Itoa(db)))
		r.compareKeyspaces(contents)
	}
}

func watch(t *testing.T, name string, shards int, flags ...string) *watched {
	w := &watched{name: name, httpPort: harness.FreePort(t), samples: map[string][]float64{}}
	w.Server = harness.Darter(t, shards, append(flags, "--http-port", strconv.Itoa(w.httpPort), "--save", "20 1",
		"--appendonly", "yes", "--auto-aof-rewrite-min-size", "16mb", "--repl-backlog-size", "4mb")...)
	return w
}

func (w *watched) page(t *testing.T, path string) string {
	response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d%s", w.httpPort, path))
	require.NoError(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return string(page)
}

func (w *watched) sample(t *testing.T) string {
	line := "\n" + w.name
	for _, g := range gauges {
		_, rest, _ := strings.Cut(w.page(t, g.path), g.after)
		var value float64
		_, err := fmt.Sscan(rest, &value)
		require.NoError(t, err, g.name)
		w.samples[g.name] = append(w.samples[g.name], value)
		line += fmt.Sprintf(" %s=%.0f", g.name, value)
	}
	return line
}

// checkFlat compares the last quarter of the run with the second, since memory fills in
// the first. Medians leave out the moments of a snapshot or a full copy.
func (w *watched) checkFlat(t *testing.T) {
	const quarter = soakSamples / 4
	for _, g := range gauges {
		median := func(from int) float64 {
			return slices.Sorted(slices.Values(w.samples[g.name][from : from+quarter]))[quarter/2]
		}
		early, late := median(quarter), median(3*quarter)
		t.Logf("%s's %s: %.0f, then %.0f", w.name, g.name, early, late)
		if late > early*(1+g.share)+g.slack {
			t.Errorf("the %s's %s grew", w.name, g.name)
		}
	}
}

// stillKeys ends eviction, and takes away the deadlines that could pass during a comparison.
func stillKeys(primary *harness.Client) {
	primary.Must("CONFIG", "SET", "maxmemory", 0)
	for db := range 16 {
		primary.Must("SELECT", db)
		primary.Must("EVAL", `for _, key in ipairs(redis.call('KEYS', '*')) do
			if redis.call('PTTL', key) < 600000 then redis.call('PERSIST', key) end end`, 0)
	}
}
