package dict

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

// index finds the slot of a hash. It points into itself, and so must not be copied.
type index struct {
	directory []*segment // by the top depth bits of a hash
	segments  []*segment // each one once, in no order
	slotBytes int
	deepest   uint32 // how many segments are as deep as the directory
	depth     uint8

	// The first segment, and the two lists of only that, are here so that the collector has fewer objects to visit.
	first segment
	lists [2]*segment
}

func (x *index) init() {
	x.first = segment{known: 1<<tagBits - 1}
	x.first.setWidth(minWidth)
	x.lists = [2]*segment{&x.first, &x.first}
	x.directory, x.segments = x.lists[:1:1], x.lists[1:]
	x.deepest = 1
}

func (x *index) bytes() int {
	const segmentBytes, pointerBytes = 48, int(unsafe.Sizeof(x))
	return x.slotBytes + (len(x.segments)-1)*segmentBytes + (cap(x.directory)+cap(x.segments)-2)*pointerBytes
}

func (x *index) cloneFrom(source *index) {
	x.directory, x.segments = slices.Clone(source.directory), slices.Clone(source.segments)
	x.slotBytes, x.deepest, x.depth = source.slotBytes, source.deepest, source.depth
	for i, original := range source.segments {
		seg := *original
		seg.slots = slices.Clone(seg.slots)
		x.segments[i] = &seg
	}
	for i, original := range source.directory {
		x.directory[i] = x.segments[original.position]
	}
}

func (x *index) segmentOf(hash uint32) *segment {
	return x.directory[uint64(hash)<<(x.depth&63)>>hashBits]
}

func (x *index) setSlots(seg *segment, slots []byte) {
	x.slotBytes += len(slots) - len(seg.slots)
	seg.slots = slots
}

// fill replaces the slots of a segment, and makes them as narrow as they can be, or as wide as at least.
func (x *index) fill(seg *segment, slots []slot, atLeast slot) {
	for _, s := range slots {
		atLeast |= s
	}
	x.setSlots(seg, newSlots(len(slots), atLeast.width()))
	seg.setWidth(atLeast.width())
	seg.count = uint16(len(slots))
	for i, s := range slots {
		binary.LittleEndian.PutUint64(seg.word(i)[:], uint64(s))
	}
}

// widen makes a segment's slots wide enough for a new one.
func (x *index) widen(seg *segment, s slot) {
	var buffer [segmentSlots]slot
	x.fill(seg, seg.appendTo(buffer[:0]), s)
}

// refit leaves a segment with a few spare slots.
func (x *index) refit(seg *segment) {
	slots := newSlots(seg.len(), int(seg.width))
	copy(slots, seg.slots)
	x.setSlots(seg, slots)
}

// insert adds a slot at the place that seek gave for its tag, in a segment that is not full.
func (x *index) insert(seg *segment, i int, s slot) {
	if s > seg.mask {
		x.widen(seg, s)
	}
	width := int(seg.width)
	end := seg.len() * width
	if end+width+padding > len(seg.slots) {
		x.refit(seg)
	}
	copy(seg.slots[(i+1)*width:], seg.slots[i*width:end])
	seg.put(i, s)
	seg.count++
}

func (x *index) setAddress(seg *segment, i int, at address) {
	s := slotOf(seg.tag(i), at)
	if s > seg.mask {
		x.widen(seg, s)
	}
	seg.put(i, s)
}

// repoint follows a record that has moved. Every slot keeps its place.
func (x *index) repoint(hash uint32, from, to address) {
	seg := x.segmentOf(hash)
	i := seg.seek(seg.tagOf(hash))
	for ; i < seg.len(); i++ {
		if seg.slot(i).address() == from {
			x.setAddress(seg, i, to)
			return
		}
	}
	panic("dict: a record has no slot")
}

// remove takes out the slot of a hash.
func (x *index) remove(seg *segment, i int, hash uint32) {
	width := int(seg.width)
	copy(seg.slots[i*width:], seg.slots[(i+1)*width:seg.len()*width])
	seg.count--
	for seg.depth > 0 && seg.len() <= segmentSlots/4 {
		buddy := x.segmentOf(hash ^ 1<<(hashBits-seg.depth))
		if buddy.depth != seg.depth || seg.len()+buddy.len() > segmentSlots*2/3 {
			break
		}
		x.merge(seg, buddy, hash)
	}
	// The eighth is what the allocator may add.
	if needed := (seg.len() + 2*spareSlots) * int(seg.width); len(seg.slots) > needed+needed/8+padding {
		x.refit(seg)
	}
}

// split halves the segment that holds a hash. It may ask for the hashes of that segment's records.
func (x *index) split(seg *segment, hash uint32, hashAt func(address) uint32) {
	if seg.depth == x.depth {
		x.setDepth(x.depth + 1)
	}
	var buffer [segmentSlots]slot
	slots := seg.appendTo(buffer[:0])
	if bits.OnesCount16(seg.known) <= minTagBits {
		retag(seg, slots, hashAt)
	}
	lower := 0
	for i, s := range slots {
		if s.tag() < 1<<(tagBits-1) {
			lower++
		}
		slots[i] = slotOf(s.tag()<<1, s.address())
	}
	seg.depth++
	seg.known <<= 1
	if seg.depth == x.depth {
		x.deepest += 2
	}
	buddy := &segment{depth: seg.depth, known: seg.known, position: uint32(len(x.segments))}
	x.segments = append(x.segments, buddy)
	x.point(buddy, hash|1<<(hashBits-seg.depth))
	x.fill(seg, slots[:lower], 0)
	x.fill(buddy, slots[lower:], 0)
}

// retag gives a segment's slots all the bits of their tags again.
func retag(seg *segment, slots []slot, hashAt func(address) uint32) {
	seg.known = 1<<tagBits - 1
	for i, s := range slots {
		slots[i] = slotOf(seg.tagOf(hashAt(s.address())), s.address())
	}
	// Only slots that had equal tags can be out of order.
	for i := range slots {
		for j := i; j > 0 && slots[j].tag() < slots[j-1].tag(); j-- {
			slots[j], slots[j-1] = slots[j-1], slots[j]
		}
	}
}

// merge folds its buddy into the segment that holds a hash.
func (x *index) merge(seg, buddy *segment, hash uint32) {
	const topBit = 1 << (tagBits - 1)
	lower, upper := seg, buddy
	if hash&(1<<(hashBits-seg.depth)) != 0 {
		lower, upper = buddy, seg
	}
	var buffer [segmentSlots]slot
	slots := upper.appendTo(lower.appendTo(buffer[:0]))
	seg.known = (seg.known&buddy.known)>>1 | topBit
	for i, s := range slots {
		tag := s.tag() >> 1 & seg.known
		if i >= lower.len() {
			tag |= topBit
		}
		slots[i] = slotOf(tag, s.address())
	}
	if seg.depth == x.depth {
		x.deepest -= 2
	}
	seg.depth--
	x.fill(seg, slots, 0)
	x.setSlots(buddy, nil)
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
