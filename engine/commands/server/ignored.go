package server

import (
	"strings"

	"github.com/darterdb/darter/engine/config"
)

// declareIgnored accepts the settings of Redis and Valkey that tune parts which darter does not
// have, with their defaults, so that an existing file and existing tools work.
// A setting whose loss would cost data or safety belongs in unsupported.go.
func declareIgnored(t *config.Table) {
	for name, value := range map[string]string{
		// The event loop and the process.
		"hz": "10", "dynamic-hz": "yes", "activerehashing": "yes", "active-expire-effort": "1",
		"oom-score-adj": "no", "oom-score-adj-values": "0 200 800", "ignore-warnings": "",
		"proc-title-template": "{title} {listen-addr} {server-mode}", "locale-collate": "",
		"crash-log-enabled": "yes", "crash-memcheck-enabled": "yes",
		"max-new-connections-per-cycle": "10", "max-new-tls-connections-per-cycle": "1", "lookahead": "16",
		"prefetch-batch-max-size": "16", "log-timestamp-format": "legacy", "extended-redis-compatibility": "no",
		"rdma-bind": "", "rdma-completion-vector": "-1", "rdma-rx-size": "1048576",
		"vset-force-single-threaded-execution": "no",

		// Statistics.
		"key-memory-histograms": "no", "cluster-compatibility-sample-ratio": "0",

		// The layout of values.
		"array-sparse-kmin": "5",

		// Leniency with files. darter refuses a damaged AOF, and a snapshot that it does not know.
		"aof-load-corrupt-tail-max-size": "0", "rdb-version-check": "strict",

		// The allocator. The arena compacts itself, and frees in slices.
		"jemalloc-bg-thread": "yes", "activedefrag": "no",
		"active-defrag-cycle-min": "1", "active-defrag-cycle-max": "25",
		"active-defrag-threshold-lower": "10", "active-defrag-threshold-upper": "100",
		"active-defrag-ignore-bytes": "104857600", "active-defrag-max-scan-fields": "1000", "active-defrag-cycle-us": "500",
		"lazyfree-lazy-eviction": "no", "lazyfree-lazy-expire": "no", "lazyfree-lazy-server-del": "no",
		"lazyfree-lazy-user-del": "no", "lazyfree-lazy-user-flush": "no", "maxmemory-eviction-tenacity": "10",
		"list-compress-depth": "0", "sanitize-dump-payload": "no",

		// Forked children, and the files that they write.
		"rdb-del-sync-files": "no", "rdb-save-incremental-fsync": "yes", "aof-rewrite-incremental-fsync": "yes",
		"no-appendfsync-on-rewrite": "no", "repl-disable-tcp-nodelay": "no", "repl-diskless-load": "disabled",
		"repl-diskless-sync": "yes", "repl-diskless-sync-delay": "5", "repl-diskless-sync-max-replicas": "0",
		"dual-channel-replication-enabled": "no", "replica-full-sync-buffer-limit": "0",
	} {
		t.Ignore(name, value)
	}
	t.Ignore("replica-lazy-flush", "no", "slave-lazy-flush")

	for name, value := range map[string]string{
		"daemonize": "no", "supervised": "no", "pidfile": "", "always-show-logo": "no", "set-proc-title": "yes",
		"syslog-enabled": "no", "syslog-ident": "redis", "syslog-facility": "local0",
		"io-threads": "1", "io-threads-do-reads": "no", "tcp-backlog": "511", "disable-thp": "yes",
		"enable-module-command": "no", "mptcp": "no", "repl-mptcp": "no", "hash-seed": "",
	} {
		t.IgnoreSpec(config.Spec{Name: name, Default: value, Fixed: true})
	}

	for _, name := range []string{"server-cpulist", "bio-cpulist", "aof-rewrite-cpulist", "bgsave-cpulist"} {
		t.IgnoreSpec(config.Spec{Name: name, Aliases: []string{strings.ReplaceAll(name, "-", "_")}, Fixed: true})
	}

	// Those that CONFIG GET shows only by name: mostly aids to debugging.
	for name, value := range map[string]string{
		"key-load-delay": "0", "rdb-key-save-delay": "0", "watchdog-period": "0", "use-exit-on-panic": "no",
		"loading-process-events-interval-bytes": "2097152", "debug-context": "", "enable-debug-assert": "no",
		"lazyexpire-nested-arbitrary-keys": "yes", "repl-rdb-channel": "yes", "io-threads-always-active": "no",
		"min-io-threads-avoid-copy-reply": "7", "min-string-size-avoid-copy-reply": "16384",
		"min-string-size-avoid-copy-reply-threaded": "65536",

		// Those that old files have, and that Redis and Valkey pass over too.
		"list-max-ziplist-entries": "512", "list-max-ziplist-value": "64", "lua-replicate-commands": "yes", "events-per-io-thread": "2",
	} {
		t.IgnoreSpec(config.Spec{Name: name, Default: value, Hidden: true})
	}

	// Scripts always have getfenv and setfenv, which cannot change what other scripts see.
	t.IgnoreSpec(config.Spec{Name: "lua-enable-deprecated-api", Aliases: []string{"lua-enable-insecure-api"}, Default: "no", Hidden: true})
}
