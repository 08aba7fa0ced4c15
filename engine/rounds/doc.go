// Package rounds gathers the effects of commands for the AOF, the replicas and slot moves.
// It knows nothing of commands: an effect is some arguments in a database.
//
// While a [Consumer] is attached, each shard keeps its effects in a [Recorder]. A job for every
// shard ends a [Round], and the collector's goroutine merges the shards' effects by their
// position in the order (collector.go, merge.go). Applied whole, a round takes a copy of the
// keys from one state that the server passed through to another.
//
// # Queues
//
// The observer sees each round first, on the collector's goroutine, so it must never block.
// Every other consumer has a queue and a goroutine of its own, and all of them share the
// round's bytes (queue.go). A slow consumer delays no other until its queue is full. Then
// writers wait, and nothing is dropped.
//
// Consumers are therefore at different rounds, and a callback has to say whom it follows:
//
//	EndRound       the observer, exactly between two rounds
//	EndRoundFor    one consumer, exactly between two rounds
//	AfterRoundFor  one consumer, once it has had at least all effects so far
//	AfterRound     every consumer, likewise
//
// # Confirmation
//
// A consumer confirms each round once it is safe. If the consumer gates, a reply waits
// until the last round that it could reveal is confirmed (confirmations.go). Shards never wait.
package rounds
