// Package list is the list type.
//
// Glossary:
//
//   - An entry is an element with its length before and after it, so that it can
//     be read from either side.
//   - A run is adjacent entries in a buffer, with free space at both ends.
//   - A page is a run on the Go heap: at most 8 KB, or one larger entry.
//
// A small list is one run in the key's record, behind a header that says where
// the run lies. Its free space stays in proportion to its size, so a push moves
// a constant number of bytes on average, and a pop only changes the header.
//
// A large list is a chain of pages. Pushes and pops work on the two outer pages,
// and the last buffer to be emptied is kept for the next page, so a steady queue
// allocates nothing. A change in the middle splits or merges pages, and never
// copies more than a few of them.
//
// A list goes back into its record when it has shrunk to half of its [Limits].
package list
