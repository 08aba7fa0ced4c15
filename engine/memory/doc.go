// Package memory holds the server to maxmemory, and reports on its use of memory.
//
// There is one budget for all shards (budget.go). While a limit is set, each visit
// to a shard ends by adding the change in the shard's footprint to one total. A
// little below the limit eviction starts (evict.go). Above it, writers wait for as
// long as there is anything to evict, and are refused when there is not.
//
// Each shard publishes an offer: the rank of the victims that it would take next.
// Only the shards whose offers are close to the lowest evict, so the keys that go
// are the server's coldest wherever they are. A writer's visit evicts from the shards
// that it holds, which costs no wake-up when keys fall evenly; other shards are asked
// to, in background slices.
//
// The total also has what clients hold, which their sessions count (clients.go), and the
// engine's Overhead, which is read at each tick.
//
// Large collections and clients' buffers are on the Go heap, so the package also
// paces the garbage collector (heap.go, purge.go, garbage.go).
package memory
