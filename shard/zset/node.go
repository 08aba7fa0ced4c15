package zset

import (
	"slices"
	"unsafe"
)

// These make a leaf, and the children of a branch, just fit a size class of the Go allocator.
const (
	leafWidth   = 128
	branchWidth = 31
	leafBytes   = int(unsafe.Sizeof(leaf{}))
	nodeBytes   = int(unsafe.Sizeof(node{}))
)

// key is what orders the members.
type key struct {
	score  float64
	member []byte
}

// node is a leaf or a branch. It lies among its parent's children.
type node struct {
	children []node // of a branch
	leaf     *leaf
	// score and first are those of the first member under the node.
	score float64
	first ref
	count uint32 // of the members under the node
}

// leaf has the refs of members in their order, and no scores: those are read from the records.
type leaf [leafWidth]ref

func (n *node) isLeaf() bool { return n.leaf != nil }
func (n *node) refs() []ref  { return n.leaf[:n.count] }

// fill returns how many refs or children the node has, and how many it can have.
func (n *node) fill() (width, limit int) {
	if n.isLeaf() {
		return int(n.count), leafWidth
	}
	return len(n.children), branchWidth
}

func (n *node) room() int {
	width, limit := n.fill()
	return limit - width
}

// bytes returns the memory of the node's own refs or children.
func (n *node) bytes() int {
	if n.isLeaf() {
		return leafBytes
	}
	return cap(n.children) * nodeBytes
}

func membersUnder(nodes []node) int {
	total := 0
	for i := range nodes {
		total += int(nodes[i].count)
	}
	return total
}

// childFor returns the last child whose first member is not after a key, or else the first child.
func (n *node) childFor(records *store, k key) int {
	children := n.children
	low, high := 1, len(children)
	for low < high {
		middle := int(uint(low+high) / 2)
		child := &children[middle]
		if child.score < k.score || child.score == k.score && string(records.member(child.first)) <= string(k.member) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low - 1
}

// countBefore returns how many members of a leaf come before a key.
func (n *node) countBefore(records *store, k key) int {
	// Each probe may miss the cache. Those of one round wait together, as a binary search's cannot.
	const parts = 5
	refs, low := n.refs(), 0
	for len(refs) > 0 {
		step, passed := len(refs)/parts+1, 0
		for i := step - 1; i < len(refs); i += step {
			score := records.score(refs[i])
			if score < k.score || score == k.score && string(records.member(refs[i])) < string(k.member) {
				passed += step
			}
		}
		low += passed
		refs = refs[passed:min(passed+step-1, len(refs))]
	}
	return low
}

// noteFirst brings the copy of the first member's score and ref up to date.
func (n *node) noteFirst(records *store) {
	switch {
	case !n.isLeaf():
		n.score, n.first = n.children[0].score, n.children[0].first
	case n.count > 0:
		n.score, n.first = records.score(n.leaf[0]), n.leaf[0]
	}
}

// share moves refs or children between neighbours until the left one has keep of them.
func share(records *store, left, right *node, keep int) {
	total := left.count + right.count
	if left.isLeaf() {
		shift(left.refs(), right.refs(), keep)
		left.count = uint32(keep)
	} else {
		left.children, right.children = shift(left.children, right.children, keep)
		left.count = uint32(membersUnder(left.children))
	}
	right.count = total - left.count
	if right.count > 0 {
		right.noteFirst(records)
	}
}

// shift is share for two slices, which have the capacity for it.
func shift[E any](left, right []E, keep int) (newLeft, newRight []E) {
	if missing := keep - len(left); missing > 0 {
		return append(left, right[:missing]...), slices.Delete(right, 0, missing)
	}
	right = slices.Insert(right, 0, left[keep:]...)
	return slices.Delete(left, keep, len(left)), right
}
