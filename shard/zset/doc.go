// Package zset is the sorted set: distinct members, ordered by score and then
// by their bytes. Every range, whether of scores or of members, is first turned
// into a [Span] of ranks, and reading and removing work on spans.
//
// A small set is packed, in order, into its key's record (small.go). Past its
// [Limits] it becomes a large one, which has three parts:
//
//   - The store keeps each member once, beside its score, in pages of bytes. A
//     32-bit ref names such a record. A page that is mostly dead is evacuated,
//     which changes the refs of its survivors.
//   - The index finds a member's ref by its hash. It is split into segments that
//     grow, split and merge one at a time, and it can be walked in the order of
//     the hashes, which makes a hash a scan cursor that no change disturbs.
//   - The tree is a B+tree of scores and refs. A branch counts the members under
//     each child, so ranks cost one descent. Members are read only to break ties.
//
// The garbage collector sees one pointer for each page, segment and node.
package zset
