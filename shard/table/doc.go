// Package table is the hash table of one database of one shard. It maps keys to
// records in the arena, and holds no pointer per key.
//
// Glossary:
//
//   - A bucket is one cache line: ten slots, each a tag byte from the key's hash
//     and a 40-bit [arena.Ref].
//   - A segment is one arena page of 128 buckets. It holds the keys whose hashes
//     share its first depth bits.
//   - The directory maps the first bits of a hash to its segment.
//   - A position is the first 40 bits of a hash.
//
// A key's home bucket is given by the seven hash bits after the segment's
// prefix. If that is full the key goes to the next bucket with room, and each
// bucket that it passes counts it, so a lookup stops at the first bucket that
// nothing has passed and a removal leaves no tombstone.
//
// A segment that is full, or whose keys have strayed far from home, splits in
// two, and two nearly empty siblings merge. Growth thus moves about a thousand
// keys at a time, and never stops the shard for long.
//
// Since both segments and home buckets are in hash order, a position means the
// same whatever the table's size. A scan that resumes at a position sees each
// key that stayed in the table exactly once.
package table
