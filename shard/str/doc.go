// Package str has the operations that write a string.
//
// A string of up to [MaxInRecord] bytes is part of its key's record. A longer one is a [Large], which
// lives apart, so that a new deadline or name copies nothing. Either is read with [shard.Cell.Bytes].
//
// Large strings are outside the Go heap, and belong to no shard, since RENAME moves them between
// shards. Those of up to 8 MB share one arena. A longer one has a mapping of its own, which
// Linux extends without a copy. A goroutine gives freed memory back to the system (memory.go).
//
// A snapshot reads a large string where it is. Every write therefore goes through [Edit] or [Set].
package str
