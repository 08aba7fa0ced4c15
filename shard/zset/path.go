package zset

import "sort"

// maxLevels of nodes with minFill keys hold more records than refs can name.
const maxLevels = 9

// path is the way from the root to a key: a node and an index for each level.
type path struct {
	nodes   [maxLevels]*node
	indexes [maxLevels]int8
	leaf    int // the last level
}

func (p *path) at(level int) (*node, int) { return p.nodes[level], int(p.indexes[level]) }
func (p *path) end() (*node, int)         { return p.at(p.leaf) }

func (p *path) set(level int, n *node, i int) {
	p.nodes[level] = n
	p.indexes[level] = int8(i)
	p.leaf = level
}

func (p *path) rank() int {
	rank := 0
	for level := range p.leaf + 1 {
		n, i := p.at(level)
		rank += n.membersBefore(i)
	}
	return rank
}

// setRef gives the key at the end of the path, and its copies, another ref.
func (p *path) setRef(r ref) {
	for level := p.leaf; level >= 0; level-- {
		n, i := p.at(level)
		n.refs[i] = r
		if i > 0 {
			return
		}
	}
}

// seek finds a record's key, or else the one before it. Before the first key of
// all, the index in the leaf is -1.
func (t *tree) seek(p *path, records *store, score float64, r ref) {
	for n, level := t.root, 0; ; level++ {
		i := n.upperBound(records, score, r) - 1
		if n.leaf() {
			p.set(level, n, i)
			return
		}
		i = max(i, 0)
		p.set(level, n, i)
		n = n.children[i]
	}
}

// seekRank finds the key with a rank, which must exist.
func (t *tree) seekRank(p *path, rank int) {
	n, level := t.root, 0
	for ; !n.leaf(); level++ {
		i := 0
		for ; rank >= n.counts[i]; i++ {
			rank -= n.counts[i]
		}
		p.set(level, n, i)
		n = n.children[i]
	}
	p.set(level, n, rank)
}

// countWhile returns the rank of the first key that fails a test, which all
// later keys must fail too.
func (t *tree) countWhile(test func(n *node, i int) bool) int {
	for n, rank := t.root, 0; ; {
		passed := sort.Search(n.n, func(i int) bool { return !test(n, i) })
		if n.leaf() || passed == 0 {
			return rank + passed
		}
		rank += n.membersBefore(passed - 1)
		n = n.children[passed-1]
	}
}
