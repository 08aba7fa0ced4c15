package zset

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/darterdb/darter/shard"
)

// Loader builds a set from members that should all differ, such as those of a file, apart from any key.
// Unlike a [Builder] it looks for no member until it has them all. So it leaves almost no garbage,
// and it allocates nothing for a set that will be packed. The zero value is ready.
//
// The calls for one set are Reset, Add for each member, Finish, and then Has and Store.
type Loader struct {
	// While the members fit a packed set, staged has their entries as they came.
	staged  small
	offsets []int
	// set takes over after that.
	set     *large
	longest int
}

// Reset starts an empty set.
func (d *Loader) Reset() { *d = Loader{staged: d.staged[:0], offsets: d.offsets[:0]} }

// Len returns how many members have been added.
func (d *Loader) Len() int {
	if d.set != nil {
		return d.set.Len()
	}
	return len(d.offsets)
}

// Add copies a member. The score must not be NaN.
func (d *Loader) Add(member []byte, score float64) {
	d.longest = max(d.longest, len(member))
	if d.set == nil {
		encoded := packScore(score)
		at, size := len(d.staged), entrySize(member, encoded)
		if fitsPacked(len(d.offsets)+1, headerBytes+at+size) {
			d.staged = slices.Grow(d.staged, size)[:at+size]
			putEntry(d.staged[at:], member, encoded)
			d.offsets = append(d.offsets, at)
			return
		}
		d.set = new(large)
		d.set.store.addAll(d.allStaged)
	}
	d.set.store.add(member, score)
}

func (d *Loader) allStaged(yield func([]byte, float64) bool) {
	for _, at := range d.offsets {
		if member, score, _ := d.staged.entry(at); !yield(member, score) {
			return
		}
	}
}

// Finish orders the members. If one was added twice it returns that, and the set cannot be stored.
func (d *Loader) Finish() (repeated []byte, found bool) {
	if d.set == nil {
		slices.SortFunc(d.offsets, func(a, b int) int {
			aMember, aScore, _ := d.staged.entry(a)
			bMember, bScore, _ := d.staged.entry(b)
			if aScore != bScore {
				return cmp.Compare(aScore, bScore)
			}
			return bytes.Compare(aMember, bMember)
		})
		return d.repeatedInStaged()
	}
	if r := d.set.buildIndex(); r != 0 {
		return d.set.store.member(r), true
	}
	d.set.buildTree()
	return nil, false
}

func (d *Loader) repeatedInStaged() (repeated []byte, found bool) {
	// This is a hash table of offsets, each plus one.
	var seen [2 * maxPackedMembers]uint16
	for _, at := range d.offsets {
		member, _, _ := d.staged.entry(at)
		i := int(hashOf(member)) % len(seen)
		for ; seen[i] != 0; i = (i + 1) % len(seen) {
			if other, _, _ := d.staged.entry(int(seen[i]) - 1); bytes.Equal(member, other) {
				return member, true
			}
		}
		seen[i] = uint16(at + 1)
	}
	return nil, false
}

// Has reports whether a member has been added.
func (d *Loader) Has(member []byte) bool {
	if d.set != nil {
		_, r := d.set.find(member)
		return r != 0
	}
	for other := range d.allStaged {
		if bytes.Equal(member, other) {
			return true
		}
	}
	return false
}

// Store makes the members the value of a key, whatever it held, with no
// deadline. With no members it deletes the key. It leaves the loader empty.
func (d *Loader) Store(cell *shard.Cell, limits Limits) {
	cell.Reset(shard.ZSet)
	skiplist := !limits.allow(d.Len(), d.longest)
	if d.set != nil {
		d.set.storeIn(cell, skiplist)
	} else if d.Len() > 0 {
		small(cell.Splice(0, 0, packedBytesOf(d.allStaged, skiplist))).fill(d.allStaged, skiplist)
	}
	d.Reset()
}
