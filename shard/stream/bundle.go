package stream

import (
	"unsafe"

	"github.com/darterdb/darter/shard/pagepool"
)

// A node has about 4 KB, and a buffer of its own would waste up to a sixth of that. So adjacent
// nodes that are full are moved into one buffer, a bundle, which they fill closely. Its last
// node answers for it. The stream's first nodes may leave their bundle behind. Before any other
// node goes or changes its size, its bundle is dissolved.

const (
	maxBundleBytes = 32 << 10
	maxBundleNodes = 32
	// bufferOverhead is about what the allocator spends on recording a large buffer.
	bufferOverhead = 192
)

// sharing says whether a node is in a bundle.
type sharing uint8

const (
	alone sharing = iota
	inBundle
	endsBundle
	// endsFrozenBundle is for a bundle that a snapshot may be reading, so that it cannot be reused.
	endsFrozenBundle
)

// held returns the memory that a node answers for.
func (n *node) held() int {
	if n.sharing == inBundle {
		return 0
	}
	return int(n.offset) + cap(n.data)
}

// release lets go of a node's bytes, which a snapshot may still need.
func (n *node) release(m *meter) {
	m.add(-n.held())
	switch {
	case n.piece != 0:
		m.frozen.Keep(&n.piece)
	case n.sharing == alone || n.sharing == endsBundle:
		start := unsafe.Add(unsafe.Pointer(unsafe.SliceData(n.data)), -int(n.offset))
		pagepool.Put(unsafe.Slice((*byte)(start), n.held()))
	}
	n.sharing = alone
	n.offset = 0
}

// bundleTail makes a bundle of some of the last nodes, once there are enough that are in none.
func (s *Stream) bundleTail() {
	first, count, size := s.nodes.end(), 0, 0
	for {
		before := s.nodes.previous(first)
		it := s.nodes.at(before)
		if it == nil || it.value.sharing != alone || len(it.value.data) > maxBundleBytes/4 {
			return
		}
		first = before
		count++
		size += len(it.value.data)
		if count == maxBundleNodes || size > maxBundleBytes {
			break
		}
	}
	count, size = s.bestBundle(first, count)
	buffer := pagepool.Get(size)
	s.meter.add(cap(buffer))
	for at := first; count > 0; at = s.nodes.next(at) {
		n, start := &s.nodes.at(at).value, len(buffer)
		buffer = append(buffer, n.data...)
		n.release(&s.meter)
		n.data = buffer[start:]
		n.offset = uint16(start)
		n.sharing = inBundle
		count--
		if count == 0 {
			n.sharing = endsBundle
		}
	}
}

// bestBundle returns how many of the nodes from a position on waste the least together, and their size.
func (s *Stream) bestBundle(at position, nodes int) (bestCount, bestSize int) {
	size, bestCost := 0, 0
	for count := 1; count <= nodes; count++ {
		size += len(s.nodes.at(at).value.data)
		at = s.nodes.next(at)
		cost := pagepool.Fit(size) + bufferOverhead
		if bestCount == 0 || size <= maxBundleBytes && cost*bestSize <= bestCost*size {
			bestCount, bestSize, bestCost = count, size, cost
		}
	}
	return bestCount, bestSize
}

// unbundle gives a node, and the others in its bundle if it has one, buffers of their own.
func (s *Stream) unbundle(at position) {
	if s.nodes.at(at).value.sharing == alone {
		return
	}
	for at != (position{}) && s.nodes.at(s.nodes.previous(at)).value.sharing == inBundle {
		at = s.nodes.previous(at)
	}
	for more := true; more; at = s.nodes.next(at) {
		n := &s.nodes.at(at).value
		more = n.sharing == inBundle
		n.replaceData(&s.meter, pagepool.Clone(n.data))
	}
}

// tidyHead dissolves the first bundle, if what its dropped nodes have left is much for this stream.
func (s *Stream) tidyHead() {
	if first := s.nodes.first(); first != nil && int(first.value.offset) > s.meter.bytes/64 {
		s.unbundle(position{})
	}
}
