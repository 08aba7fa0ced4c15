package dict

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/darterdb/darter/shard"
)

// Dict is a dictionary. Slices that it returns are valid until its next change.
type Dict struct {
	// Each dictionary has its own seed: filling one in the order of another
	// would otherwise crowd a single segment.
	seed   uint64
	length int
	index  index
	pages  pages
}

// New returns an empty dictionary.
func New() *Dict { return &Dict{seed: rand.Uint64(), index: newIndex(), pages: newPages()} }

// Len returns the number of entries.
func (d *Dict) Len() int { return d.length }

// Bytes returns the memory that the dictionary holds.
func (d *Dict) Bytes() int { return int(unsafe.Sizeof(*d)) + d.index.bytes() + d.pages.bytes() }

// Clone returns an independent copy, in which the same cursors are valid.
func (d *Dict) Clone() shard.Object {
	return &Dict{seed: d.seed, length: d.length, index: d.index.clone(), pages: d.pages.clone()}
}

// Get returns the value of a key.
func (d *Dict) Get(key []byte) (value []byte, found bool) {
	_, _, value, found = d.find(key, d.hash(key))
	return value, found
}

// Set gives a key a value, and reports whether the key is new. Neither may
// point into the dictionary.
func (d *Dict) Set(key, value []byte) (added bool) {
	hash := d.hash(key)
	seg, i, old, found := d.find(key, hash)
	switch {
	case !found:
		d.index.insert(slot{hash, d.write(key, value)})
		d.length++
	case len(old) == len(value):
		copy(old, value)
	default:
		// Writing may move the old record, so the slot is read after it.
		fresh := d.write(key, value)
		stale := seg.slots[i].at
		seg.slots[i].at = fresh
		d.erase(stale)
	}
	return !found
}

// Delete removes a key, and reports whether it was there.
func (d *Dict) Delete(key []byte) bool {
	seg, i, _, found := d.find(key, d.hash(key))
	if !found {
		return false
	}
	stale := seg.slots[i].at
	tiny := d.index.remove(seg, i)
	d.length--
	d.erase(stale)
	if tiny {
		d.renumberPages()
	}
	return true
}

func (d *Dict) hash(key []byte) uint32 { return uint32(xxh3.HashSeed(key, d.seed)) }

func (d *Dict) find(key []byte, hash uint32) (seg *segment, i int, value []byte, found bool) {
	seg = d.index.segmentOf(hash)
	for i = seg.home(hash); seg.slots[i].used(); i = seg.next(i) {
		if s := seg.slots[i]; s.hash == hash {
			if stored, value := d.pages.read(s.at); bytes.Equal(stored, key) {
				return seg, i, value, true
			}
		}
	}
	return seg, i, nil, false
}

// write stores a record that no slot points at yet.
func (d *Dict) write(key, value []byte) address {
	size := recordSize(key, value)
	if size > maxSharedRecord {
		return d.pages.append(d.pages.open(size), key, value)
	}
	for !d.pages.headFits(size) {
		d.reclaim(d.pages.replaceHead(size))
	}
	return d.pages.append(d.pages.head, key, value)
}

// erase gives up a record that no slot points at any more.
func (d *Dict) erase(at address) {
	d.pages.kill(at)
	d.reclaim(at.page)
}

// reclaim frees a page if it is sparse, after moving its live records away.
func (d *Dict) reclaim(number uint32) {
	if !d.pages.sparse(number) {
		return
	}
	for at := range d.pages.survivors(number) {
		key, value := d.pages.read(at)
		seg, i, _, _ := d.find(key, d.hash(key))
		seg.slots[i].at = d.write(key, value)
	}
	d.pages.release(number)
}

// renumberPages drops the unused numbers from the table of pages. It rewrites
// every slot, so it is for an index of one segment.
func (d *Dict) renumberPages() {
	kept := []uint32{noPage, d.pages.head}
	slots := d.index.segments[0].slots
	for _, s := range slots {
		kept = append(kept, s.at.page)
	}
	slices.Sort(kept)
	kept = slices.Compact(kept)
	renumber := func(number *uint32) {
		position, _ := slices.BinarySearch(kept, *number)
		*number = uint32(position)
	}
	table := make([]page, len(kept))
	for position, number := range kept {
		table[position] = d.pages.table[number]
	}
	for i := range slots {
		renumber(&slots[i].at.page)
	}
	renumber(&d.pages.head)
	d.pages.table, d.pages.unused = table, nil
}
