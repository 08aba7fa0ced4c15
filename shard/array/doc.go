// Package array is the array type: values at indexes from 0 to [MaxIndex], of which any may be unset.
//
// Glossary:
//
//   - An entry is an element: the length of its value, the number of unset indexes before
//     it if there are any, and the value. In a dense array of short values that adds one byte to each.
//   - A run is entries in the order of their indexes: at most 64 in 16 KB, or one larger entry.
//   - A page is a run on the Go heap. A group is up to 128 adjacent pages.
//   - The cursor is the index that ARINSERT and ARRING write next.
//
// A small array is one run in the key's record, behind its count and its cursor.
//
// A large array is a directory of groups. Finding an index takes two binary searches and a
// scan of one run, and there is one pointer for each page. Unset indexes take no room and no
// time, so a dense array and a sparse one have the same form. Pages split as they fill and
// merge as they empty, and an array goes back into its record when it has shrunk to half a run.
package array
