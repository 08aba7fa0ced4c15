package server

import (
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
)

// standardSections is Redis's order. Sections that other layers invent follow it.
var standardSections = []string{
	"Server", "Clients", "Memory", "Persistence", "Threads", "Stats", "Replication", "CPU", "Hotkeys", "Modules",
	"Commandstats", "Errorstats", "Latencystats", "Cluster", "Keyspace",
}

// lengthySections are given only on request.
var lengthySections = []string{"Commandstats", "Latencystats"}

func registerInfo(e *engine.Engine) {
	addServerInfo(e)
	addStatsInfo(e)
	addCommandInfo(e)
	e.AddInfo("Threads", threadsInfo)
	e.AddInfo("Shards", shardsInfo)
	e.Commands.Register(family, &command.Row{Name: "info", Arity: -1, Flags: anyTime, ACL: command.CatDangerous,
		Class: command.AllShards, Run: engine.HandleExclusive(info),
		Tips:   command.Nondeterministic | command.ToAllShards | command.JoinSpecial,
		Syntax: "[section ...]", Summary: "Returns the server's state and statistics, as text."})
}

func info(c *engine.Exclusive) error {
	sections := slices.Clone(standardSections)
	for _, source := range c.Engine.InfoSources() {
		if !slices.Contains(sections, source.Section) {
			sections = append(sections, source.Section)
		}
	}
	var parts []string
	for _, section := range sections {
		if wanted(c.Args[1:], section) {
			parts = append(parts, "# "+section+"\r\n"+sectionLines(c, section))
		}
	}
	return c.Reply.Text(strings.Join(parts, "\r\n"))
}

func wanted(names [][]byte, section string) bool {
	usual, own := !slices.Contains(lengthySections, section), strings.ToLower(section)
	return usual && len(names) == 0 || slices.ContainsFunc(names, func(name []byte) bool {
		return command.Is(name, own) || command.Is(name, "all") || command.Is(name, "everything") || usual && command.Is(name, "default")
	})
}

// sectionLines joins what the layers say, and fills in the fields that none gives.
// Where two give one field, the later, which is the higher layer, wins.
func sectionLines(c *engine.Exclusive, section string) string {
	var lines engine.Info
	for _, source := range c.Engine.InfoSources() {
		if source.Section == section {
			source.Write(c, &lines)
		}
	}
	var joined []string
	indexOf := map[string]int{}
	for line := range strings.Lines(string(lines.Text)) {
		name, _, _ := strings.Cut(line, ":")
		if i, again := indexOf[name]; again {
			joined[i] = line
		} else {
			indexOf[name] = len(joined)
			joined = append(joined, line)
		}
	}
	for field := range strings.FieldsSeq(idleFields[section]) {
		name, _, _ := strings.Cut(field, ":")
		if _, given := indexOf[name]; !given {
			joined = append(joined, field+"\r\n")
		}
	}
	return strings.Join(joined, "")
}

// idleFields are the fields that tools expect of any Redis, with the values that
// they have where the thing counted never happens. A layer that does the thing
// gives the field itself, through AddInfo.
var idleFields = map[string]string{
	"Server":  `redis_mode:standalone process_supervised:no io_threads_active:0`,
	"Clients": `cluster_connections:0`,
	"Memory": `mem_replication_backlog:0 mem_total_replication_buffers:0 mem_clients_slaves:0 mem_cluster_links:0
		mem_aof_buffer:0 lazyfree_pending_objects:0 lazyfreed_objects:0 mem_replica_full_sync_buffer:0
		mem_overhead_db_hashtable_rehashing:0`,
	"Persistence": `loading:0 async_loading:0 current_cow_peak:0 current_cow_size:0 current_cow_size_age:0
		current_fork_perc:0.00 current_save_keys_processed:0 current_save_keys_total:0 rdb_bgsave_in_progress:0
		rdb_last_bgsave_status:ok rdb_last_bgsave_time_sec:-1 rdb_current_bgsave_time_sec:-1 rdb_saves:0
		rdb_last_cow_size:0 rdb_last_load_keys_expired:0 rdb_last_load_keys_loaded:0 aof_enabled:0
		aof_rewrite_in_progress:0 aof_rewrite_scheduled:0 aof_last_rewrite_time_sec:-1 aof_current_rewrite_time_sec:-1
		aof_last_bgrewrite_status:ok aof_rewrites:0 aof_rewrites_consecutive_failures:0 aof_last_write_status:ok
		aof_last_cow_size:0 module_fork_in_progress:0 module_fork_last_cow_size:0`,
	"Stats": `total_net_repl_input_bytes:0 total_net_repl_output_bytes:0 instantaneous_input_repl_kbps:0.00
		instantaneous_output_repl_kbps:0.00 sync_full:0 sync_partial_ok:0 sync_partial_err:0 latest_fork_usec:0
		total_forks:0 migrate_cached_sockets:0 slave_expires_tracked_keys:0 unexpected_error_replies:0
		io_threaded_reads_processed:0 io_threaded_writes_processed:0 active_defrag_hits:0 active_defrag_misses:0
		active_defrag_key_hits:0 active_defrag_key_misses:0 total_active_defrag_time:0 current_active_defrag_time:0`,
	"Cluster": `cluster_enabled:0`,
}
