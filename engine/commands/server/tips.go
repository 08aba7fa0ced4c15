package server

import (
	"slices"
	"strings"
)

const latencyReports = `latency|doctor latency|graph latency|histogram latency|history latency|latest`

// tipped lists, for each of the tips that tell a cluster client or a proxy where to
// send a command and how to join the replies, the commands that have it.
var tipped = []struct{ tip, commands string }{
	{"nondeterministic_output", `client|info client|list dump function|stats hrandfield hscan info memory|doctor
		memory|malloc-stats memory|stats migrate object|encoding object|freq object|idletime object|refcount
		pttl randomkey scan slowlog|get slowlog|len spop srandmember sscan time ttl xadd xautoclaim
		xclaim xinfo|consumers xpending xtrim zrandmember zscan lastsave
		` + latencyReports},
	{"request_policy:all_nodes", `client|setinfo client|setname config|resetstat config|rewrite config|set script|flush
		script|load slowlog|get slowlog|len slowlog|reset acl|deluser acl|save acl|setuser latency|reset
		` + latencyReports},
	{"request_policy:all_shards", `dbsize flushall flushdb function|delete function|flush function|kill function|load
		function|restore function|stats info keys memory|doctor memory|malloc-stats memory|purge
		memory|stats ping randomkey script|exists script|kill wait waitaof`},
	{"request_policy:multi_shard", `del exists mget mset touch unlink`},
	{"request_policy:special", `scan`},
	{"response_policy:agg_logical_and", `script|exists`},
	{"response_policy:agg_sum", `dbsize del exists latency|reset slowlog|len touch unlink`},
	{"response_policy:agg_min", `wait waitaof`},
	{"response_policy:all_succeeded", `client|setinfo client|setname config|resetstat config|rewrite config|set flushall flushdb
		function|delete function|flush function|load function|restore memory|purge mset ping
		script|flush script|load slowlog|reset acl|deluser acl|save acl|setuser`},
	{"response_policy:one_succeeded", `function|kill script|kill`},
	{"response_policy:special", `function|stats info memory|doctor memory|malloc-stats memory|stats randomkey scan
		` + latencyReports},
	{"nondeterministic_output_order", `command command|docs command|info command|list function|list hgetall hkeys hvals keys
		module|list sdiff sinter smembers sunion`},
}

func tipsOf(name string) (tips []string) {
	for _, t := range tipped {
		if strings.Contains(t.commands, name) && slices.Contains(strings.Fields(t.commands), name) {
			tips = append(tips, t.tip)
		}
	}
	return tips
}
