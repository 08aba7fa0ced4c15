package server

import (
	"github.com/darterdb/darter/engine/config"
)

// declareIgnored accepts the Redis settings that tune parts which darter does not
// have, with Redis's defaults, so that an existing file and existing tools work.
// A setting whose loss would cost data or safety does not belong here.
func declareIgnored(t *config.Table) {
	for name, value := range map[string]string{
		// The event loop and the process.
		"hz": "10", "dynamic-hz": "yes", "activerehashing": "yes", "active-expire-effort": "1",
		"oom-score-adj": "no", "oom-score-adj-values": "0 200 800", "ignore-warnings": "",
		"proc-title-template": "{title} {listen-addr} {server-mode}", "locale-collate": "",
		"crash-log-enabled": "yes", "crash-memcheck-enabled": "yes", "propagation-error-behavior": "ignore",

		// The allocator. The arena compacts itself, and frees in slices.
		"jemalloc-bg-thread": "yes", "activedefrag": "no",
		"active-defrag-cycle-min": "1", "active-defrag-cycle-max": "25",
		"active-defrag-threshold-lower": "10", "active-defrag-threshold-upper": "100",
		"active-defrag-ignore-bytes": "104857600", "active-defrag-max-scan-fields": "1000",
		"lazyfree-lazy-eviction": "no", "lazyfree-lazy-expire": "no", "lazyfree-lazy-server-del": "no",
		"lazyfree-lazy-user-del": "no", "lazyfree-lazy-user-flush": "no", "maxmemory-eviction-tenacity": "10",
		"list-compress-depth": "0", "sanitize-dump-payload": "no",

		// Forked children, and the files that they write.
		"rdb-del-sync-files": "no", "rdb-save-incremental-fsync": "yes", "aof-rewrite-incremental-fsync": "yes",
		"no-appendfsync-on-rewrite": "no", "repl-disable-tcp-nodelay": "no", "repl-diskless-load": "disabled",
		"repl-diskless-sync": "yes", "repl-diskless-sync-delay": "5", "repl-diskless-sync-max-replicas": "0",
	} {
		t.Ignore(name, value)
	}
	t.Ignore("replica-lazy-flush", "no", "slave-lazy-flush")

	for name, value := range map[string]string{
		"daemonize": "no", "supervised": "no", "pidfile": "", "always-show-logo": "no", "set-proc-title": "yes",
		"syslog-enabled": "no", "syslog-ident": "redis", "syslog-facility": "local0",
		"io-threads": "1", "io-threads-do-reads": "no", "tcp-backlog": "511", "socket-mark-id": "0", "disable-thp": "yes",
		"server_cpulist": "", "bio_cpulist": "", "aof_rewrite_cpulist": "", "bgsave_cpulist": "",
		"enable-module-command": "no",
	} {
		t.IgnoreSpec(config.Spec{Name: name, Default: value, Fixed: true})
	}

	// Redis's aids to its own debugging.
	for name, value := range map[string]string{
		"key-load-delay": "0", "rdb-key-save-delay": "0", "watchdog-period": "0", "use-exit-on-panic": "no",
		"loading-process-events-interval-bytes": "2097152",
	} {
		t.IgnoreSpec(config.Spec{Name: name, Default: value, Hidden: true})
	}
}
