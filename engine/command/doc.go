// Package command is what a command is made of. It knows nothing of batches, sockets or the order.
//
// A command is a [Row] of data and a [Handler], in a [Table]. The handler gets a [Call],
// reads its arguments (args.go), opens keys (open.go), and writes a reply. It may log
// what it did in other terms (effects.go), or wait for a key (blocking.go).
//
// When it returns, the one mutation path (mutation.go) does the rest: WATCH, wake-ups,
// the effects for the AOF and the replicas, and each [Observer].
//
// A family of data commands needs no other package of the engine. The rest of this one is for the
// executor, which makes a [Visit] to parts of the [Keyspace], and runs each call through its [Frame].
package command
