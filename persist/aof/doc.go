// Package aof is the append-only file (AOF), in Redis's multi-part layout: a manifest names
// a base, which is a snapshot, and the parts that continue it.
//
// # A part
//
// Each round of the engine is a header line and a MULTI block:
//
//	#R:offset:length:synced:checksum:checksum-of-this-line
//
// Offset is where the line starts, length and checksum are the block's, and synced
// is how much of the part was known to be on disk when the line was made. Numbers are
// decimal, and checksums are CRC-32C in hexadecimal. A header with no block is a
// mark: one starts each part, and one follows the last sync of an AOF that falls idle.
// A clean shutdown may leave a note, "#N:fields:checksum". Redis skips all these lines.
//
// A bad round is damage if any later header says that it had been synced. If none
// does, it is a torn tail: what a crash leaves. Plain commands, as Redis writes them,
// may stand anywhere between rounds; of those, only one that is cut short is torn.
//
// # Stamps
//
// On a node of a cluster, a stamp says how far the keys have come in their group's
// history. It is a short text that means nothing to this package. A base has it in an
// auxiliary field, and each round in a note before its header (stamp.go). The stamp of an
// AOF is that of its last whole round, so an AOF that is cut short never claims too much.
//
// # Order of changes
//
// A file is synced, and so is its name, before a manifest names it. A part is synced
// before the next takes a round. Files are removed only once a manifest without them
// is durable. So the manifest on disk always leads to a state that the server was in.
package aof
