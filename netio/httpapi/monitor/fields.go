package monitor

import "github.com/prometheus/client_golang/prometheus"

// A field is a metric that one field of INFO gives.
type field struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
	read func(Fields) float64
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("darter_"+name, help, labels, nil)
}

func counter(name, from, help string) field {
	return field{describe(name+"_total", help), prometheus.CounterValue, func(f Fields) float64 { return f.Number(from) }}
}

func gauge(name, from, help string) field {
	return derived(name, help, func(f Fields) float64 { return f.Number(from) })
}

// flag is 1 while a field has a value.
func flag(name, from, value, help string) field {
	return derived(name, help, func(f Fields) float64 { return bit(f[from] == value) })
}

func derived(name, help string, read func(Fields) float64) field {
	return field{describe(name, help), prometheus.GaugeValue, read}
}

func bit(on bool) float64 {
	if on {
		return 1
	}
	return 0
}

var fields = []field{
	counter("keyspace_hits", "keyspace_hits", "Reads that found their key."),
	counter("keyspace_misses", "keyspace_misses", "Reads that did not."),
	counter("expired_keys", "expired_keys", "Keys removed because their time was up."),
	counter("error_replies", "total_error_replies", "Error replies."),

	gauge("memory_used_bytes", "used_memory", "Memory that keys, values, clients and scripts use."),
	gauge("memory_resident_bytes", "used_memory_rss", "Memory that the process holds."),
	gauge("memory_peak_bytes", "used_memory_peak", "The most memory that has been used."),
	gauge("memory_max_bytes", "maxmemory", "The maxmemory setting; 0 means no limit."),
	derived("memory_capacity_bytes", "The least of maxmemory, the machine's memory, the cgroup's limit and the ulimits.", memoryTotal),
	gauge("memory_fragmentation_ratio", "mem_fragmentation_ratio", "Resident memory over used memory."),

	gauge("connected_clients", "connected_clients", "Open connections, and HTTP requests in flight."),
	gauge("blocked_clients", "blocked_clients", "Clients that wait in a blocking command."),
	gauge("max_clients", "maxclients", "The maxclients setting."),
	counter("connections_accepted", "total_connections_received", "Connections and HTTP requests admitted."),
	counter("connections_rejected", "rejected_connections", "Connections refused by maxclients or protected mode."),
	counter("network_received_bytes", "total_net_input_bytes", "Bytes of requests."),
	counter("network_sent_bytes", "total_net_output_bytes", "Bytes of replies."),

	gauge("loading", "loading", "1 while data is loading."),
	gauge("snapshot_in_progress", "rdb_bgsave_in_progress", "1 while a snapshot is being saved."),
	flag("snapshot_failed", "rdb_last_bgsave_status", "err", "1 if the last snapshot failed."),
	gauge("snapshot_last_success_timestamp_seconds", "rdb_last_save_time", "When the last snapshot was saved, or else the start."),
	gauge("snapshot_unsaved_changes", "rdb_changes_since_last_save", "Changes since the last snapshot."),
	gauge("log_enabled", "aof_enabled", "1 if the append-only log is on."),
	gauge("log_size_bytes", "aof_current_size", "The size of the log."),
	flag("log_write_failed", "aof_last_write_status", "err", "1 if the last write to the log failed."),
	gauge("log_rewrite_in_progress", "aof_rewrite_in_progress", "1 while the log is being rewritten."),
	flag("log_rewrite_failed", "aof_last_bgrewrite_status", "err", "1 if the last rewrite failed."),

	flag("is_replica", "role", "slave", "1 on a replica."),
	flag("primary_link_down", "master_link_status", "down", "1 on a replica that has lost its primary."),
	gauge("connected_replicas", "connected_slaves", "Replicas of this server."),
	gauge("replication_offset_bytes", "master_repl_offset", "The position in the replication stream."),
	counter("replication_full_syncs", "sync_full", "Full resynchronizations served."),
}
