package dict

import (
	"slices"
	"unsafe"
)

// index finds the slot of a hash.
type index struct {
	directory []*segment // by the top depth bits of a hash
	segments  []*segment // each one once, in no order
	deepest   int        // how many segments are as deep as the directory
	depth     uint8
}

func newIndex() index {
	root := new(segment)
	root.reset(minSlots)
	return index{directory: []*segment{root}, segments: []*segment{root}, deepest: 1}
}

func (x *index) bytes() int {
	each := int(unsafe.Sizeof(segment{})) + len(x.segments[0].slots)*int(unsafe.Sizeof(slot{}))
	return len(x.segments)*each + (cap(x.directory)+cap(x.segments))*int(unsafe.Sizeof(x))
}

func (x *index) clone() index {
	c := index{slices.Clone(x.directory), slices.Clone(x.segments), x.deepest, x.depth}
	for i, original := range x.segments {
		seg := *original
		seg.slots = slices.Clone(seg.slots)
		c.segments[i] = &seg
	}
	for i, original := range x.directory {
		c.directory[i] = c.segments[original.position]
	}
	return c
}

func (x *index) segmentOf(hash uint32) *segment { return x.directory[hash>>(hashBits-x.depth)] }

func (x *index) insert(entry slot) {
	seg := x.segmentOf(entry.hash)
	for ; seg.full(); seg = x.segmentOf(entry.hash) {
		if len(seg.slots) < segmentSlots {
			seg.resize(2 * len(seg.slots))
		} else {
			x.split(seg, entry.hash)
		}
	}
	seg.insert(entry)
}

// remove frees a slot, and reports whether the index shrank to, or within, a
// single segment.
func (x *index) remove(seg *segment, i int) (tiny bool) {
	hash := seg.slots[i].hash
	seg.remove(i)
	shrank := false
	for seg.depth > 0 && seg.sparse(seg.count/2) {
		buddy := x.segmentOf(hash ^ 1<<(hashBits-seg.depth))
		if buddy.depth != seg.depth || !seg.sparse((seg.count+buddy.count)/3) {
			break
		}
		x.merge(seg, buddy, hash)
		shrank = true
	}
	if seg.depth == 0 && len(seg.slots) > minSlots && seg.sparse(seg.count) {
		seg.resize(len(seg.slots) / 2)
		shrank = true
	}
	return shrank && seg.depth == 0
}

// split halves the segment that holds a hash.
func (x *index) split(seg *segment, hash uint32) {
	if seg.depth == x.depth {
		x.setDepth(x.depth + 1)
	}
	var buffer [segmentSlots]slot
	entries := seg.drain(buffer[:0])
	seg.depth++
	if seg.depth == x.depth {
		x.deepest += 2
	}
	buddy := &segment{depth: seg.depth, position: len(x.segments)}
	buddy.reset(segmentSlots)
	x.segments = append(x.segments, buddy)
	x.point(buddy, hash)
	for _, entry := range entries {
		x.segmentOf(entry.hash).insert(entry)
	}
}

// merge folds its buddy into the segment that holds a hash.
func (x *index) merge(seg, buddy *segment, hash uint32) {
	var buffer [segmentSlots]slot
	entries := seg.drain(buffer[:0])
	if seg.depth == x.depth {
		x.deepest -= 2
	}
	seg.depth--
	seg.insertAll(entries)
	seg.insertAll(buddy.slots)
	x.point(seg, hash)

	last := len(x.segments) - 1
	x.segments[last].position = buddy.position
	x.segments[buddy.position] = x.segments[last]
	x.segments = slices.Delete(x.segments, last, last+1)
	if x.deepest == 0 {
		x.segments = slices.Clone(x.segments)
		x.setDepth(x.depth - 1)
	}
}

// point gives a segment the hashes that begin as hash does, to the segment's depth.
func (x *index) point(seg *segment, hash uint32) {
	span := 1 << (x.depth - seg.depth)
	first := int(hash>>(hashBits-seg.depth)) * span
	for i := range span {
		x.directory[first+i] = seg
	}
}

func (x *index) setDepth(depth uint8) {
	directory := make([]*segment, 1<<depth)
	x.deepest = 0
	for i := range directory {
		directory[i] = x.segmentOf(uint32(i) << (hashBits - depth))
		if directory[i].depth == depth {
			x.deepest++
		}
	}
	x.directory, x.depth = directory, depth
}
