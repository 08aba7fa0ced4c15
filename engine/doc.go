// Package engine runs commands on shards. It knows nothing of sockets or files.
//
// # From bytes to replies
//
// A transport hands bytes (input.go) to a [Session], which lives on one [Loop]. The
// session plans all whole requests into a batch (plan.go), sends it to the shards
// that own its keys (batch.go), and writes the replies when it is back (output.go).
// It has one batch in flight at a time. advance.go leads through these steps;
// a busy loop first reads from several sessions (gather.go).
//
// The planner also keeps the queue of a MULTI, and EXEC puts the queued commands
// into the batch (transaction.go). A transaction needs no other protocol, since a
// batch is at one place in the history however many shards it is for.
//
// # Tokens and the order
//
// Each shard has a worker (worker.go). Whoever holds the worker's token runs its
// work: usually its own loop, but a small batch is cheaper to run than to hand
// over. Nobody ever waits for a token.
//
// A batch for one shard goes to that worker's inbox. A batch for several goes on
// the order (order.go), one list that every worker follows, in one of two ways:
//
//   - Split: each shard runs its own part on reaching the entry (split.go).
//   - Borrow: each shard parks on reaching the entry, and the last to arrive runs
//     the whole batch over all of them (run.go).
//
// A worker catches up with the order before it runs a batch from its inbox. So
// all shards agree on one serial history, with no locks. Entries carry the time,
// so they agree on the clock too. A task (task.go) is the server's own work sent
// the same ways; one for all shards is a barrier. State that only changes while
// all shards are borrowed may be read under any token.
//
// # Commands
//
// A [Command] is a row of data and a handler. The handler gets a [Call], opens
// keys through it, and writes a reply. When it returns, the one mutation path
// (mutation.go) does the rest: WATCH, wake-ups, observers and the log.
//
// # Users
//
// A session has a [User], whose [Rules] the planner checks (user.go). They change
// only while all shards are held, and a batch that was planned before a change is
// checked again. A rate limit or a failed login delays the session (delay.go).
//
// # Slots
//
// In a cluster a [Routing] says which keys are this server's (routing.go). A command
// for others is redirected, or handed to the [Forwarder] (forward.go).
//
// # Rounds
//
// With a [Log] attached, each worker buffers its effects (effects.go). A barrier
// ends a round, which one goroutine merges and hands to the log (round.go).
// Replies wait until the rounds that they could reveal are confirmed (log.go). A
// [Replayer] applies such effects.
package engine
