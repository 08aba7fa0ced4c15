// Package arena is a shard's allocator. Its memory is mapped outside the Go
// heap, so the garbage collector neither scans it nor counts it.
//
// Glossary:
//
//   - A chunk is one 32 MB mapping, backed by huge pages where the system has them.
//   - A page is 8 KB of a chunk. A run is a number of adjacent pages.
//   - A slab is a run cut into blocks of one size class. The more a class holds, the longer its new slabs.
//   - A [Ref] names a block in 40 bits: its chunk, and its offset in 2-byte units.
//
// Blocks of up to 256 KB come from slabs, blocks of up to 8 MB are runs, and
// larger ones get a mapping of their own. Blocks have no header: the caller
// passes the size back to [Arena.Free].
//
// Freed pages stay resident for reuse until [Arena.Trim] gives them back. The
// arena cannot move a block, since it does not know who refers to it; its owner
// compacts it by reallocating the blocks that [Arena.Sparse] and [Arena.Shorten] list.
//
// An arena belongs to one goroutine at a time.
package arena
