// Package dict is the dictionary behind large hashes and sets. It maps byte strings to byte
// strings, each with a deadline or none, and shows the garbage collector a few pointers for
// every few hundred entries.
//
// An entry is one record in a page of bytes (record.go, pages.go). A long record has a page to
// itself. Removing a record leaves a hole, which later records fill. Records slide together when
// a page's holes are too small, and the emptiest page is given up when there are too many (space.go).
//
// The index is an extendible hash table. The top bits of a key's 32-bit hash choose a segment
// through the directory. A segment is an array of slots without gaps, sorted by the next 16 bits,
// the tag. Tags are spread evenly, so a tag's value tells where to look for it. A full segment
// splits in two, and two sparse buddies merge. So a change moves one segment's slots at most,
// and copies the directory when its depth changes.
//
// Slots are in hash order whatever the shape of the index. So a scan's cursor has the next
// hash to visit, and stays true across any change (cursor.go).
//
// Deadlines are indexed by page, not by entry: a tree has the soonest of each page (deadlines.go).
// The pages alone hold all the contents, so they are all that a snapshot freezes (frozen.go).
package dict
