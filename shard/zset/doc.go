// Package zset is the sorted set: distinct members, ordered by score and then
// by their bytes. Every range, whether of scores or of members, is first turned
// into a [Span] of ranks, and reading and removing work on spans.
//
// A small set is packed, in order, into its key's record (small.go). Its size alone decides
// whether it is small (convert.go); the [Limits] only give it a name. A large set has three parts:
//
//   - The store keeps each member and its score once, as a record in a page of bytes. A 32-bit
//     ref names a record. New records fill the room that dead ones leave. When there is too
//     much room, a page is evacuated into the others, which changes the refs of its records.
//   - The index finds a member's ref by its hash. It is split into segments that
//     grow, split and merge one at a time, and it can be walked in the order of
//     the hashes, which makes a hash a scan cursor that no change disturbs.
//   - The tree is a B+tree of refs. A branch knows the first score and the number of members
//     under each child, so ranks cost one descent. Members are read only to break ties.
//
// The garbage collector sees one pointer for each page, segment and node.
// A snapshot needs only the store's pages (frozen.go).
package zset
