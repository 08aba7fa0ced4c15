// Package executor runs batches of commands on shards. It knows nothing of sockets or users.
//
// A [Batch] is a run of one client's commands (batch.go). It goes through the order in one
// of three ways (send.go), and is at one position in the history however many shards it is for:
//
//   - Direct: all its keys are on one shard.
//   - Split: each shard runs its own part, and the replies are joined (split.go).
//   - Borrow: one goroutine runs all of it, holding every shard that it needs (run.go).
//
// The direct and split batches of one loop's clients go together, as a [Turn], behind one rolling
// prefetch (prefetch.go). A batch that nothing special applies to takes a shorter loop (plain.go).
//
// A transaction needs no protocol of its own. A task (task.go) is the server's own work,
// sent in the same ways, and a [Chore] is such work that each shard does in slices.
//
// The executor also keeps the clients that wait for keys (block.go, waiter.go) or watch them
// (watch.go), and moves a command that runs long off the event loop (long.go).
//
// What it needs of a client beyond the fields of [Client], it asks of the [Sender]: once
// for a batch, or when something unusual applies.
package executor
