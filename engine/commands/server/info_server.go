package server

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"math/bits"
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/shard"
)

// identity is what does not change while the process runs.
type identity struct {
	runID, system, executable string
	revision                  string
	dirty                     int
}

func addServerInfo(e *engine.Engine) {
	e.AddInfo("Server", newIdentity().write)
	e.AddInfo("Clients", clientsInfo)
	e.AddInfo("Persistence", func(c *engine.Exclusive, info *engine.Info) {
		info.Add("rdb_changes_since_last_save", c.Stats().Changes)
		info.Add("rdb_last_save_time", e.Started.Unix())
	})
	e.AddInfo("CPU", cpuInfo)
	e.AddInfo("Keyspace", keyspaceInfo)
}

func randomID() string {
	var id [20]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

func newIdentity() identity {
	id := identity{runID: randomID(), system: runtime.GOOS, revision: "00000000"}
	id.executable, _ = os.Executable()
	if name := new(unix.Utsname); unix.Uname(name) == nil {
		text := unix.ByteSliceToString
		id.system = text(name.Sysname[:]) + " " + text(name.Release[:]) + " " + text(name.Machine[:])
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range build.Settings {
			if setting.Key == "vcs.revision" {
				id.revision = fmt.Sprintf("%.8s", setting.Value)
			} else if setting.Key == "vcs.modified" && setting.Value == "true" {
				id.dirty = 1
			}
		}
	}
	return id
}

func (id identity) write(c *engine.Exclusive, info *engine.Info) {
	e, now := c.Engine, time.Now()
	uptime := int64(now.Sub(e.Started).Seconds())
	poller, port := "kqueue", "0"
	if runtime.GOOS == "linux" {
		poller = "epoll"
	}
	if pair := e.Config.Get([]string{"port"}); pair != nil {
		port = pair[1]
	}
	info.Add("redis_version", engine.RedisVersion)
	info.Add("darter_version", engine.Version)
	info.Add("redis_git_sha1", id.revision)
	info.Add("redis_git_dirty", id.dirty)
	info.Add("redis_build_id", id.revision)
	info.Add("os", id.system)
	info.Add("arch_bits", bits.UintSize)
	info.Add("multiplexing_api", poller)
	info.Add("go_version", runtime.Version())
	info.Add("shards", e.Shards())
	info.Add("process_id", os.Getpid())
	info.Add("run_id", id.runID)
	info.Add("tcp_port", port)
	info.Add("server_time_usec", now.UnixMicro())
	info.Add("uptime_in_seconds", uptime)
	info.Add("uptime_in_days", uptime/(24*60*60))
	info.Add("hz", ticksPerSecond)
	info.Add("configured_hz", ticksPerSecond)
	info.Add("lru_clock", now.Unix()&(1<<24-1))
	info.Add("executable", id.executable)
	info.Add("config_file", e.Config.File())
}

func clientsInfo(c *engine.Exclusive, info *engine.Info) {
	var blocked, timed, subscribed, watching, maxInput, maxOutput int64
	sessions := c.Engine.Sessions.All()
	for _, s := range sessions {
		status := s.Status()
		maxInput = max(maxInput, status.InputBytes)
		maxOutput = max(maxOutput, status.OutputBytes)
		if status.Blocked {
			blocked++
		}
		if status.HasTimeout {
			timed++
		}
		if s.Subscriptions > 0 {
			subscribed++
		}
		if status.Watches {
			watching++
		}
	}
	keys, evenIfGone := c.BlockedKeys()
	info.Add("connected_clients", len(sessions))
	info.Add("maxclients", c.Engine.Sessions.Settings.MaxClients.Get())
	info.Add("client_recent_max_input_buffer", maxInput)
	info.Add("client_recent_max_output_buffer", maxOutput)
	info.Add("blocked_clients", blocked)
	info.Add("pubsub_clients", subscribed)
	info.Add("watching_clients", watching)
	info.Add("clients_in_timeout_table", timed)
	info.Add("total_watched_keys", c.WatchedKeys())
	info.Add("total_blocking_keys", keys)
	info.Add("total_blocking_keys_on_nokey", evenIfGone)
}

func cpuInfo(_ *engine.Exclusive, info *engine.Info) {
	seconds := func(t unix.Timeval) string { return fmt.Sprintf("%d.%06d", t.Sec, t.Usec) }
	add := func(who int, suffix string) {
		if usage := new(unix.Rusage); unix.Getrusage(who, usage) == nil {
			info.Add("used_cpu_sys"+suffix, seconds(usage.Stime))
			info.Add("used_cpu_user"+suffix, seconds(usage.Utime))
		}
	}
	add(unix.RUSAGE_SELF, "")
	add(unix.RUSAGE_CHILDREN, "_children")
}

func keyspaceInfo(c *engine.Exclusive, info *engine.Info) {
	for _, db := range shard.DatabasesWithKeys(c.Shards()) {
		var keys, expiring, timed int
		var totalTTL float64
		for _, s := range c.Shards() {
			n, volatile := s.Len(db)
			keys += n
			expiring += volatile
			timed += s.TimedKeys(db)
			if volatile > 0 {
				totalTTL += float64(s.AverageTTL(db)) * float64(volatile)
			}
		}
		counts := fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%.0f", keys, expiring, totalTTL/float64(max(expiring, 1)))
		// Some older tools drop a line that has a fourth count, so it is left out while it is zero.
		if timed > 0 {
			counts += fmt.Sprint(",subexpiry=", timed)
		}
		info.Add(fmt.Sprint("db", db), counts)
	}
}
