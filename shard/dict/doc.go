// Package dict is the dictionary behind large hashes and sets. It maps byte
// strings to byte strings, and shows the garbage collector about one pointer
// for every few hundred entries.
//
// A key and its value are one record in a page of bytes. Records are appended
// to the head page; a large one has a page to itself. When less than half of a
// page is live, its survivors move to the head and the page is let go.
//
// The index is an extendible hash table. The top bits of a key's 32-bit hash
// choose a segment through the directory, and the next bits choose its home
// slot there, from which it is probed linearly. A full segment splits in two,
// and two sparse buddies merge, so a change moves one segment's slots at most,
// and copies the directory when its depth changes. Only a dictionary's sole
// segment is ever smaller than the full size. A lookup reads one slot and one
// record.
//
// Home slots are in hash order whatever the shape of the index. So a scan's
// cursor is simply the next hash to visit, and stays true across any change.
package dict
