# Runs before each section of migrating.md, in a network of its own. $BINARY, $REDIS, $VALKEY and $CLI are programs.
set -eu
ip link set lo up

redis-cli() { "$CLI" -e "$@"; }
redis-server() { serve "$REDIS" "$@" --repl-diskless-sync-delay 0 --save ''; }
valkey-server() { serve "$VALKEY" "$@" --save ''; }
darter() {
	if [[ $1 == --* ]]; then serve "$BINARY" "$@"; else "$BINARY" "$@"; fi
}

# A server goes on in the background, as in another terminal.
serve() {
	[[ $* =~ --port\ ([0-9]+) ]]
	"$@" &
	until "$CLI" -e -p "${BASH_REMATCH[1]}" PING >/dev/null 2>&1; do
		kill -0 $!
		sleep 0.05
	done
}

# prints runs a command until its output has some text. Only a question may be asked again.
prints() {
	local want=$1 out
	shift
	until out=$("$@" 2>&1) && [[ $out == *"$want"* ]]; do
		echo "$*: $out"
		[[ $1 == redis-cli ]]
		sleep 0.05
	done
}

mkdir old
redis-server --port 6379 --dir old
redis-cli SET greeting hello
