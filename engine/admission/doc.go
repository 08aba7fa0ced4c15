// Package admission gives one answer to whether a command may run now: run, wait or refuse.
//
// Whatever stands in the way of commands is a [Rule] in the [Gate]: a pause, a handover,
// a replica's role, a full memory or disk, loading, a busy script, or a consumer that has
// fallen behind. A rule names the commands by their flags. With an error it refuses them, and
// without one they wait. A cluster adds a [Routing], which judges them by their slots.
//
// The answer is an error: nil to run, [ErrWait] to wait, and any other to refuse with.
// It comes from an immutable [State], at three points of a request:
//
//   - As it is planned, for refusals. Its batch keeps that state, so that no shard can decide otherwise.
//   - Before its batch is sent, for the rules that make it wait.
//   - On its shards, only for what changes at a position of the order: the enforced rules and the routing.
//     So such a change is exact, and also stops the batches that were already on their way.
//
// A primary in a cluster must also hold its lease. That is checked after a batch has run,
// since the process may have stood still before (lease.go).
//
// A replay was admitted once already. Only a rule with HoldsReplays applies to it.
package admission
