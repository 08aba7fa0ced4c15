// Package rounds gathers the effects of commands for the AOF, the replicas and slot moves.
// It knows nothing of commands: an effect is some arguments in a database.
//
// While a [Consumer] is attached, each shard keeps its effects in a [Recorder]. A job for every
// shard ends a [Round], and one goroutine merges the shards' effects by their position in
// the order and hands the round to each consumer (collector.go). Applied whole, a round
// takes a copy of the keys from one state that the server passed through to another.
//
// A consumer confirms each round once it is safe. If the consumer gates, a reply waits
// until the last round that it could reveal is confirmed (confirmations.go). Shards never wait.
package rounds
