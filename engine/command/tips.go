package command

// Tips are the hints that COMMAND gives to a cluster's clients and proxies, as Redis defines them.
// The server itself does not act on them.
type Tips uint16

// The To tips say where to send a command, and the Join tips how to join the replies.
const (
	Nondeterministic Tips = 1 << iota // the same data may give another reply
	ToAllNodes
	ToAllShards // to the primary of each group
	ToMultiShard
	ToSpecial
	JoinAnd
	JoinSum
	JoinMin
	JoinAllSucceeded
	JoinOneSucceeded
	JoinSpecial
	Unordered // the reply's elements may come in any order
)

// TipNames names the tips, from the lowest bit on.
const TipNames = `nondeterministic_output
	request_policy:all_nodes request_policy:all_shards request_policy:multi_shard request_policy:special
	response_policy:agg_logical_and response_policy:agg_sum response_policy:agg_min
	response_policy:all_succeeded response_policy:one_succeeded response_policy:special
	nondeterministic_output_order`
