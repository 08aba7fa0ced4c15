// Package shard holds one core's share of the keys. It does no I/O, takes no
// locks and knows of no other shard: one goroutine at a time uses it.
//
// A key is read and written through a [Cell]. [Shard.Open] finds the key, and
// expires it if it is due; the cell's methods change it; [Cell.Commit] ends the
// change. That is the only way to write, so the bookkeeping lives there.
//
// A string, or a small collection packed into bytes, sits in the key's record in
// the arena. A large collection is an [Object] on the Go heap, built from few
// pointers, and the record holds its handle. So it does of a [LargeString]. The sub-packages
// str, hash, list, set, zset, stream and array give each type its operations on a cell. The
// shard itself knows a type only as a [Kind].
//
// The elements of a hash, a set or a sorted set may have deadlines of their own (deadlines.go).
// Open deals with those that are due, so whoever reads a value never meets one (overdue.go).
//
// A shard has no clock of its own. Its owner calls [Shard.SetTime], and calls
// [Shard.Maintain] for slices of background work. Nor does it know the memory limit:
// it reports a [Shard.Footprint], and evicts as much as it is told to (evict.go).
package shard
