package zset

// tree is the counted B+tree. Every node but the root has at least minFill keys.
// It changes at the end of a path, which one of the seek methods finds.
type tree struct {
	root  *node
	bytes int
}

func (t *tree) newNode(leaf bool) *node {
	t.bytes += nodeBytes
	if leaf {
		return new(node)
	}
	t.bytes += branchBytes
	return &node{branch: new(branch)}
}

func (t *tree) forget(n *node) {
	t.bytes -= nodeBytes
	if !n.leaf() {
		t.bytes -= branchBytes
	}
}

// insert adds the key of a record that is not in the tree.
func (t *tree) insert(records *store, score float64, r ref) {
	var p path
	t.seek(&p, records, score, r)
	n, i := p.end()
	n, i, sibling := t.makeRoom(n, i+1)
	n.scores[i], n.refs[i] = score, r
	for level := p.leaf - 1; level >= 0; level-- {
		parent, i := p.at(level)
		if sibling == nil {
			parent.counts[i]++
			continue
		}
		child := sibling
		parent.setChild(i, parent.children[i])
		parent, i, sibling = t.makeRoom(parent, i+1)
		parent.setChild(i, child)
	}
	if sibling != nil {
		root := t.newNode(false)
		root.n = 2
		root.setChild(0, t.root)
		root.setChild(1, sibling)
		t.root = root
	}
	if p.indexes[p.leaf] < 0 {
		t.root.copyLeftEdge()
	}
}

// copyLeftEdge passes a new first member of the whole set up to the root.
func (n *node) copyLeftEdge() {
	if !n.leaf() {
		n.children[0].copyLeftEdge()
		n.copyFirstKey(0)
	}
}

// makeRoom opens a gap for one key at i, and returns where the gap is. If it has
// to split the node, it also returns the new right half.
func (t *tree) makeRoom(n *node, i int) (target *node, at int, sibling *node) {
	if n.n == fanout {
		keep := fanout / 2
		if i == fanout {
			keep = fanout - minFill // rising scores, such as times, leave fuller nodes behind
		}
		sibling = t.newNode(n.leaf())
		share(n, sibling, keep)
		if i > keep {
			n, i = sibling, i-keep
		}
	}
	n.openGap(i, 1)
	return n, i, sibling
}

// remove removes the key at the end of a path.
func (t *tree) remove(p *path) {
	n, i := p.end()
	n.closeGap(i, 1)
	for level := p.leaf - 1; level >= 0; level-- {
		parent, i := p.at(level)
		parent.counts[i]--
		parent.copyFirstKey(i)
		if parent.children[i].n < minFill {
			t.rebalance(parent, max(i-1, 0))
		}
	}
	if root := t.root; !root.leaf() && root.n == 1 {
		t.root = root.children[0]
		t.forget(root)
	}
}

// rebalance merges children i and i+1, or evens them out if the result would
// soon split again.
func (t *tree) rebalance(parent *node, i int) {
	left, right := parent.children[i], parent.children[i+1]
	if total := left.n + right.n; total <= fanout-minFill/2 {
		share(left, right, total)
		parent.closeGap(i+1, 1)
		t.forget(right)
	} else {
		share(left, right, total/2)
		parent.setChild(i+1, right)
	}
	parent.setChild(i, left)
}
