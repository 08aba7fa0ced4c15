#!/usr/bin/env bash
# profile.sh BINARY OUT: puts a mix of loads on a server of its own, and merges their CPU
# profiles into OUT. It needs curl, and two free ports from PORT (7379) on.
set -euo pipefail
darter=$1 out=$2 port=${PORT:-7379}
work=$(mktemp -d)
server=''
trap '[ -z "$server" ] || kill "$server"; rm -rf "$work"' EXIT

serve() {
	"$darter" --port "$port" --http-port $((port + 1)) --dir "$work" --save '' --logfile "$work/log" "$@" &
	server=$!
	curl -fsS --retry 10 --retry-connrefused --retry-delay 1 -o /dev/null "http://127.0.0.1:$((port + 1))/ready" 2>/dev/null
	kill -0 "$server"
}

stop() {
	kill "$server"
	wait "$server"
	server=''
}

# record SECONDS BENCH-FLAGS...
record() {
	local seconds=$1 profile
	shift
	profile=$(mktemp "$work/profile.XXXXXX")
	"$darter" bench --port "$port" --quiet --fill --duration 0 "$@" >/dev/null
	curl -fsS -o "$profile" "http://127.0.0.1:$((port + 1))/debug/pprof/profile?seconds=$seconds" &
	local recording=$!
	"$darter" bench --port "$port" --quiet --duration "${seconds}s" "$@" >/dev/null
	wait "$recording"
}

serve --shards 1
record 8 --pipeline 1
record 6 --pipeline 64 --writes 30
for workload in hash list set zset stream evalsha; do
	record 3 --pipeline 32 --workload "$workload" --keys 10000 --writes 50
done
stop

serve --shards 2
record 3 --pipeline 1
record 3 --pipeline 32
record 2 --pipeline 16 --workload mget --writes 50
record 2 --pipeline 16 --workload multi --writes 50
stop

serve --shards 1 --maxmemory 64mb --maxmemory-policy allkeys-lru --appendonly yes
record 3 --pipeline 32 --writes 100
stop

go tool pprof -proto -output "$out" "$darter" "$work"/profile.* 2>/dev/null
