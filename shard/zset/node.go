package zset

import "bytes"

// fanout makes a node, and a branch, just fit a size class of the Go allocator.
const (
	fanout      = 62
	minFill     = fanout / 4
	nodeBytes   = 768
	branchBytes = 1024
)

// node is a sorted run of keys. In a leaf they are the set's members. In an
// inner node, key i is a copy of the first key under child i.
type node struct {
	*branch // nil in a leaf; first, so the collector reads no further
	n       int
	scores  [fanout]float64
	refs    [fanout]ref
}

type branch struct {
	children [fanout]*node
	counts   [fanout]int // members under each child
}

func (n *node) leaf() bool { return n.branch == nil }

// membersBefore returns the number of members under the first i keys.
func (n *node) membersBefore(i int) int {
	if n.leaf() {
		return i
	}
	total := 0
	for _, count := range n.counts[:i] {
		total += count
	}
	return total
}

// upperBound returns the number of keys up to and including a record's.
func (n *node) upperBound(records *store, score float64, r ref) int {
	// Striding by cache lines lets the loads overlap, as a binary search's cannot.
	const stride = 8
	scores, low := n.scores[:n.n], 0
	for low+stride <= len(scores) && scores[low+stride-1] < score {
		low += stride
	}
	for low < len(scores) && scores[low] < score {
		low++
	}
	high := low
	for ; high < len(scores) && scores[high] == score; high++ {
		if n.refs[high] == r {
			return high + 1
		}
	}
	for low < high {
		middle := (low + high) / 2
		if bytes.Compare(records.member(n.refs[middle]), records.member(r)) < 0 {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// copyKeys copies count keys, with their children, to an index in another node
// of the same level, or in the same node.
func copyKeys(dst *node, to int, src *node, from, count int) {
	copy(dst.scores[to:], src.scores[from:from+count])
	copy(dst.refs[to:], src.refs[from:from+count])
	if !src.leaf() {
		copy(dst.children[to:], src.children[from:from+count])
		copy(dst.counts[to:], src.counts[from:from+count])
	}
}

// openGap makes room for count keys at i.
func (n *node) openGap(i, count int) {
	copyKeys(n, i+count, n, i, n.n-i)
	n.n += count
}

// closeGap drops count keys at i.
func (n *node) closeGap(i, count int) {
	copyKeys(n, i, n, i+count, n.n-i-count)
	n.n -= count
	if !n.leaf() {
		clear(n.children[n.n : n.n+count])
	}
}

// share moves keys between neighbours until the left one has keep of them.
func share(left, right *node, keep int) {
	if count := left.n - keep; count > 0 {
		right.openGap(0, count)
		copyKeys(right, 0, left, keep, count)
		left.closeGap(keep, count)
	} else {
		copyKeys(left, left.n, right, 0, -count)
		left.n = keep
		right.closeGap(0, -count)
	}
}

// copyFirstKey brings key i up to date with its child.
func (n *node) copyFirstKey(i int) {
	n.scores[i], n.refs[i] = n.children[i].scores[0], n.children[i].refs[0]
}

func (n *node) setChild(i int, child *node) {
	n.children[i] = child
	n.counts[i] = child.membersBefore(child.n)
	n.copyFirstKey(i)
}
