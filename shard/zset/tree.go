package zset

import "slices"

// tree is the counted B+tree. Every node but the root is at least three eighths full.
// A full node first shares with a neighbour, and splits only if both are nearly full too.
// So members that arrive in order, rising or falling, leave nearly full nodes behind.
type tree struct {
	root  node
	bytes int
}

func newTree() tree { return tree{root: node{leaf: new(leaf)}, bytes: leafBytes} }

func minFill(limit int) int { return limit * 3 / 8 }

// insert adds a record that is not in the tree. It makes room on its way down.
func (t *tree) insert(records *store, r ref, k key) {
	if t.root.room() == 0 {
		t.addLevel()
	}
	n := &t.root
	for !n.isLeaf() {
		i := n.childFor(records, k)
		if n.children[i].room() == 0 {
			t.makeRoom(records, n, i)
			i = n.childFor(records, k)
		}
		n.count++
		n = &n.children[i]
	}
	i := n.countBefore(records, k)
	copy(n.leaf[i+1:], n.refs()[i:])
	n.leaf[i] = r
	n.count++
	if i == 0 {
		t.root.noteLeftEdge(records)
	}
}

// addLevel puts a new root above the old one. Only a root has less than the full capacity for children.
func (t *tree) addLevel() {
	old := t.root
	t.root.leaf = nil
	t.root.children = append(make([]node, 0, 2), old)
	t.bytes += t.root.bytes()
}

// noteLeftEdge passes a new first member of the whole set up to the root.
func (n *node) noteLeftEdge(records *store) {
	if !n.isLeaf() {
		n.children[0].noteLeftEdge(records)
	}
	n.noteFirst(records)
}

// makeRoom relieves a full child of a parent that is not full. It leaves no child full that was not.
func (t *tree) makeRoom(records *store, parent *node, i int) {
	_, limit := parent.children[i].fill()
	switch {
	case i > 0 && parent.children[i-1].room() >= limit/8:
		i--
	case i+1 < len(parent.children) && parent.children[i+1].room() >= limit/8:
	default:
		t.addSibling(parent, i)
	}
	left, right := &parent.children[i], &parent.children[i+1]
	share(records, left, right, limit-(left.room()+right.room())/2)
}

// addSibling puts an empty node after child i.
func (t *tree) addSibling(parent *node, i int) {
	var sibling node
	if parent.children[i].isLeaf() {
		sibling.leaf = new(leaf)
	} else {
		sibling.children = make([]node, 0, branchWidth)
	}
	t.bytes += sibling.bytes()
	if width := len(parent.children); width == cap(parent.children) {
		t.bytes -= parent.bytes()
		parent.children = append(make([]node, 0, min(2*width, branchWidth)), parent.children...)
		t.bytes += parent.bytes()
	}
	parent.children = slices.Insert(parent.children, i+1, sibling)
}

// remove removes the member at the end of a path.
func (t *tree) remove(records *store, p *path) {
	n, i := p.end()
	copy(n.leaf[i:], n.refs()[i+1:])
	n.count--
	if i == 0 {
		n.noteFirst(records)
	}
	for level := p.leaf - 1; level >= 0; level-- {
		parent, i := p.at(level)
		parent.count--
		if i == 0 {
			parent.noteFirst(records)
		}
		if width, limit := parent.children[i].fill(); width < minFill(limit) {
			t.rebalance(records, parent, max(i-1, 0))
		}
	}
	if len(t.root.children) == 1 {
		t.bytes -= t.root.bytes()
		t.root = t.root.children[0]
	}
}

// rebalance merges children i and i+1, or evens them out if the result would
// soon split again.
func (t *tree) rebalance(records *store, parent *node, i int) {
	left, right := &parent.children[i], &parent.children[i+1]
	_, limit := left.fill()
	total := 2*limit - left.room() - right.room()
	if total > limit-limit/8 {
		share(records, left, right, total/2)
		return
	}
	share(records, left, right, total)
	t.bytes -= right.bytes()
	parent.children = slices.Delete(parent.children, i+1, i+2)
}

func (n *node) clone() node {
	c := *n
	if n.isLeaf() {
		refs := *n.leaf
		c.leaf = &refs
		return c
	}
	c.children = make([]node, len(n.children), cap(n.children))
	for i := range c.children {
		c.children[i] = n.children[i].clone()
	}
	return c
}
