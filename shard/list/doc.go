// Package list is the list type.
//
// Glossary:
//
//   - An entry is an element with its length before and after it, so that it can
//     be read from either side.
//   - A run is adjacent entries in a buffer, with free space at both ends.
//   - A page is a run on the Go heap: at most 64 KB, or one larger entry.
//
// A small list, of up to 60 KB, is one run in the key's record, behind a header that says
// where the run lies. Its free space is mostly what the arena's block has left anyway. It
// stays in proportion to the list's size, so a push moves a constant number of bytes on
// average, and a pop only changes the header.
//
// A large list is a chain of pages. Pushes and pops work on the two outer pages, which grow
// and shrink in steps of a 64th of the list. Their buffers come from a pool, so a steady queue
// allocates nothing. A change in the middle splits or merges pages, and never copies more
// than a few of them. A chain goes back into its record when it has shrunk to 48 KB.
//
// [Limits] have no part in this. They only decide what [Encoding] says.
package list
