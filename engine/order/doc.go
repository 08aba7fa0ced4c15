// Package order makes the shards agree on one serial history, with no locks. It knows
// nothing of what its jobs do.
//
// # Tokens
//
// Each shard has a token, and whoever holds it runs that shard's jobs. That is usually the
// shard's own event loop, but a small job is cheaper to run than to hand over. Nobody ever
// waits for a token: its holder looks for work again after letting go (runner.go).
//
// # The list
//
// A job for one shard goes to that shard's inbox. A job for several goes on one list that
// every shard follows with its own cursor (list.go), in one of two ways:
//
//   - Split: each shard runs its own part on reaching the entry.
//   - Borrow: each shard parks on reaching the entry, and the last to arrive runs the
//     whole job with all their tokens.
//
// A shard catches up with the list before it runs a job from its inbox. So every job has one
// [Position] in the history, whichever shards it is for. Entries carry the time, so the shards
// agree on the clock too.
//
// A job that borrows every shard is a barrier, and only it is given an [Exclusive]. State that
// changes only under an Exclusive may be read under any token.
//
// # What a caller must do
//
// After the function given to New has woken a shard, its loop must call Drive. A job must not
// be changed or sent again until its Work has run.
package order
