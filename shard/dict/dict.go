package dict

import (
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/darterdb/darter/shard"
)

// A scan of a packed collection is quick while it has few elements, however long they are, and
// a change is quick while it has few bytes. A dictionary is packed again well within both bounds.
const (
	maxPackedLen   = 32
	maxPackedBytes = 32 << 10
	repackedLen    = maxPackedLen * 3 / 4
	repackedBytes  = maxPackedBytes * 3 / 4
)

// Needed reports whether a collection of so many elements and bytes is better off in a dictionary than packed.
func Needed(length, bytes int) bool { return length > maxPackedLen || bytes > maxPackedBytes }

// Dict is a dictionary. Slices that it returns are valid until its next change.
type Dict struct {
	// Each dictionary has its own seed: filling one in the order of another
	// would otherwise crowd a single segment.
	seed   uint64
	length int
	pages  pages
	index  index
	times  *times // nil while no entry has a deadline
}

// New returns an empty dictionary.
func New() *Dict {
	d := &Dict{seed: newSeed(), pages: pages{head: noPage}}
	d.index.init()
	return d
}

// Len returns the number of entries.
func (d *Dict) Len() int { return d.length }

// Bytes returns the memory that the dictionary holds.
func (d *Dict) Bytes() int {
	return int(unsafe.Sizeof(*d)) + d.index.bytes() + d.pages.bytes() + d.times.bytes()
}

// Small reports whether the entries are better off packed.
func (d *Dict) Small() bool {
	return d.length <= repackedLen && d.pages.heldBytes-d.pages.freeBytes <= repackedBytes
}

// Clone returns an independent copy, in which the same cursors are valid.
func (d *Dict) Clone() shard.Object {
	c := &Dict{seed: d.seed, length: d.length, pages: d.pages.clone(), times: d.times.clone()}
	c.index.cloneFrom(&d.index)
	return c
}

// Get returns the value of a key.
func (d *Dict) Get(key []byte) (value []byte, found bool) {
	_, _, value, found = d.find(key, d.hash(key))
	return value, found
}

// Set gives a key a value, keeps its deadline, and reports whether the key is new. Neither may
// point into the dictionary.
func (d *Dict) Set(key, value []byte) (added bool) {
	hash := d.hash(key)
	seg, i, old, found := d.find(key, hash)
	switch {
	case !found:
		d.add(seg, i, hash, key, value)
	case len(old) != len(value):
		f, _, deadline := d.pages.describe(seg.slot(i).address())
		d.rewrite(seg, i, Entry{key, value, deadline}, f == timedPair && d.times != nil)
	case d.pages.frozen == nil:
		copy(old, value)
	case len(value) > 0:
		at := seg.slot(i).address()
		_, old = entryAt(d.pages.edit(at.page()), at.offset())
		copy(old, value)
	}
	return !found
}

// Delete removes a key with its deadline, and reports whether it was there.
func (d *Dict) Delete(key []byte) bool {
	hash := d.hash(key)
	seg, i, _, found := d.find(key, hash)
	if !found {
		return false
	}
	at := seg.slot(i).address()
	d.index.remove(seg, i, hash)
	d.length--
	d.erase(at)
	d.dropUnusedTimes()
	return true
}

func (d *Dict) hash(key []byte) uint32 { return uint32(xxh3.HashSeed(key, d.seed)) }

func (d *Dict) hashAt(at address) uint32 {
	key, _ := d.pages.read(at)
	return d.hash(key)
}

// find returns the slot of a key, or the place for one.
func (d *Dict) find(key []byte, hash uint32) (seg *segment, i int, value []byte, found bool) {
	seg = d.index.segmentOf(hash)
	tag := seg.tagOf(hash)
	for i = seg.seek(tag); i < seg.len(); i++ {
		s := seg.slot(i)
		if s.tag() != tag {
			break
		}
		// This is entryAt, without the calls.
		records := d.pages.table[s.address().page()].records
		head, at := varintAt(records, s.address().offset())
		valueLen := 0
		if form(head&formMask) != keyOnly {
			valueLen, at = varintAt(records, at)
		}
		if end := at + head>>formBits; string(records[at:end]) == string(key) {
			return seg, i, records[end : end+valueLen], true
		}
	}
	return seg, i, nil, false
}

// add stores a new entry, for which find gave a place.
func (d *Dict) add(seg *segment, i int, hash uint32, key, value []byte) {
	for seg.len() == segmentSlots {
		d.index.split(seg, hash, d.hashAt)
		seg = d.index.segmentOf(hash)
		i = seg.seek(seg.tagOf(hash))
	}
	// Where most entries have a deadline, this one is likely to get one next.
	f, size := layOut(key, value, d.times != nil && 2*d.times.count > d.length)
	at := d.allocate(size)
	putRecord(d.pages.editRecord(at, size), f, key, value, 0)
	d.index.insert(seg, i, slotOf(seg.tagOf(hash), at))
	d.length++
}

// rewrite replaces the record of a slot, with room for a deadline if it is timed.
func (d *Dict) rewrite(seg *segment, i int, e Entry, timed bool) {
	f, size := layOut(e.Key, e.Value, timed)
	at := seg.slot(i).address()
	_, oldSize, oldDeadline := d.pages.describe(at)
	if d.pages.resizeInPlace(at, oldSize, size) {
		putRecord(d.pages.editRecord(at, size), f, e.Key, e.Value, e.Deadline)
		d.noteDeadline(at.page(), oldDeadline, e.Deadline)
		d.shrink()
		return
	}
	at = d.allocate(size)
	putRecord(d.pages.editRecord(at, size), f, e.Key, e.Value, e.Deadline)
	d.noteDeadline(at.page(), 0, e.Deadline)
	// Allocating may have moved the old record, so the slot is read again.
	stale := seg.slot(i).address()
	d.index.setAddress(seg, i, at)
	d.erase(stale)
}
