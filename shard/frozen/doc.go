// Package frozen keeps a large value as it was at one moment, so that another goroutine
// can read it while the shard goes on changing it. Nothing is copied up front.
//
// The type of the value lists the bytes that it consists of, as pieces, in the order in which
// they are to be read ([Value.Add]). It notes each piece's number beside its page. From then on it
// makes one call for each piece, the first time that it does either of these:
//
//   - Before it changes or reuses the bytes, [Value.Preserve] copies them, unless they have been read.
//   - When it lets go of the bytes for good, [Value.Keep] takes them over without a copy.
//
// Bytes beyond the end of a piece may change freely, so appending to a page needs no call.
// A value is in one snapshot at a time. Freezing it again replaces all its numbers.
//
// The pieces that only the reader still needs wait in memory until their [Keeper] spills them.
package frozen
