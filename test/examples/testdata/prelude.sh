# Runs before a page's shell examples, in a network of their own, with $BINARY set.
set -eu
ip link set lo up
touch redis.conf
servers=() ports=" "

redis-cli() { command redis-cli -e "$@"; }
curl() { command curl --silent --show-error --fail-with-body --noproxy '*' "$@"; }
bin/darter() { darter "$@"; }
make() { darter --http-port 8080; }

# A server goes on in the background, as in another terminal. One that needs a port in use replaces all before it.
darter() {
	local port=6379 ready=(INFO persistence) want=loading:0
	case "$*" in
	"cluster up"*) port=7001 ready=(CLUSTER INFO) want=cluster_known_nodes:$4 ;;
	check\ * | cluster\ * | version*) "$BINARY" "$@"; return ;;
	*--sentinel-port*) ready=(SENTINEL GET-MASTER-ADDR-BY-NAME mymaster) want=127.0.0.1 ;;
	*--cluster-*) ready=(CLUSTER INFO) want=cluster_state:ok ;;
	*--replicaof*) ready=(INFO replication) want=master_link_status:up ;;
	esac
	if [[ $* =~ --port\ ([0-9]+) ]]; then port=${BASH_REMATCH[1]}; fi
	if [[ $ports == *" $port "* ]]; then
		kill "${servers[@]}"
		wait "${servers[@]}"
		servers=() ports=" "
	fi
	"$BINARY" "$@" &
	servers+=($!) ports+="$port "
	until [[ $(command redis-cli -p "$port" "${ready[@]}" 2>&1) == *"$want"* ]]; do
		kill -0 $!
		sleep 0.05
	done
}

# The files of a server that has run, in place of /var/lib/darter.
make_data() {
	mkdir data
	darter --dir data --appendonly yes
	redis-cli SET k v
	redis-cli SAVE
	redis-cli SHUTDOWN
	wait
	servers=() ports=" "
}

# The replica on port 6380 takes a write that its primary never has, and loses it in a resync.
make_set_aside() {
	redis-cli -p 6380 CONFIG SET save "3600 1"
	redis-cli -p 6380 REPLICAOF NO ONE
	redis-cli -p 6380 SET dropped v
	redis-cli -p 6380 REPLICAOF 127.0.0.1 6379
	until [[ $(redis-cli -p 6380 INFO replication) == *master_link_status:up* ]]; do sleep 0.05; done
	[[ $(redis-cli -p 6380 EXISTS dropped) == 0 ]]
}

check_rescued() { [[ $(redis-cli -p 7000 GET dropped) == v ]]; }
