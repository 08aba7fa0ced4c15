package zset

import (
	"slices"
	"sort"
)

// maxLevels of nodes with the least fill hold more records than refs can name.
const maxLevels = 10

// path is the way from the root to a member: a node and an index for each level.
type path struct {
	nodes   [maxLevels]*node
	indexes [maxLevels]uint8
	leaf    int // the last level
}

func (p *path) at(level int) (*node, int) { return p.nodes[level], int(p.indexes[level]) }
func (p *path) end() (*node, int)         { return p.at(p.leaf) }

func (p *path) set(level int, n *node, i int) {
	p.nodes[level] = n
	p.indexes[level] = uint8(i)
	p.leaf = level
}

func (p *path) rank() int {
	_, rank := p.end()
	for level := range p.leaf {
		n, i := p.at(level)
		rank += membersUnder(n.children[:i])
	}
	return rank
}

// setRef gives the member at the end of the path another ref.
func (p *path) setRef(r ref) {
	n, i := p.end()
	n.leaf[i] = r
	for level := p.leaf; level >= 0 && p.indexes[level] == 0; level-- {
		p.nodes[level].first = r
	}
}

// seek finds a record that is in the tree. Within the leaf it needs to read no other record.
func (t *tree) seek(p *path, records *store, r ref) {
	n, level, k := &t.root, 0, records.key(r)
	for ; !n.isLeaf(); level++ {
		i := n.childFor(records, k)
		p.set(level, n, i)
		n = &n.children[i]
	}
	p.set(level, n, slices.Index(n.refs(), r))
}

// seekRank finds the member with a rank, which must exist.
func (t *tree) seekRank(p *path, rank int) {
	n, level := &t.root, 0
	for ; !n.isLeaf(); level++ {
		children, i := n.children, 0
		for ; rank >= int(children[i].count); i++ {
			rank -= int(children[i].count)
		}
		p.set(level, n, i)
		n = &children[i]
	}
	p.set(level, n, rank)
}

// countBefore returns how many members come before a key.
func (t *tree) countBefore(records *store, k key) int {
	n, rank := &t.root, 0
	for !n.isLeaf() {
		i := n.childFor(records, k)
		rank += membersUnder(n.children[:i])
		n = &n.children[i]
	}
	return rank + n.countBefore(records, k)
}

// countWhile returns the rank of the first member that fails a test, which all
// later ones must fail too.
func (t *tree) countWhile(test func(ref) bool) int {
	n, rank := &t.root, 0
	for !n.isLeaf() {
		i := sort.Search(len(n.children)-1, func(i int) bool { return !test(n.children[i+1].first) })
		rank += membersUnder(n.children[:i])
		n = &n.children[i]
	}
	return rank + sort.Search(int(n.count), func(i int) bool { return !test(n.leaf[i]) })
}
