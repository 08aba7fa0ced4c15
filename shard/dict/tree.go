package dict

import (
	"math"
	"math/bits"
)

// absent is what a minTree has for a page that was given no number.
const absent = math.MaxInt64

// minTree has a number for each page, and finds the pages whose numbers are low. The second
// half is the leaves. Node i is the lesser of nodes 2i and 2i+1. Nil is an empty tree.
type minTree []int64

func (t minTree) leaves() int { return len(t) / 2 }

func (t minTree) bytes() int { return 8 * cap(t) }

func (t minTree) at(page int) int64 {
	if page >= t.leaves() {
		return absent
	}
	return t[t.leaves()+page]
}

func (t minTree) least() int64 {
	if len(t) == 0 {
		return absent
	}
	return t[1]
}

func (t *minTree) set(page int, n int64) {
	if t.at(page) == n {
		return
	}
	if page >= t.leaves() {
		t.resize(page + 1)
	}
	nodes := *t
	i := nodes.leaves() + page
	for ; i > 0 && nodes[i] != n; i /= 2 {
		nodes[i] = n
		if i > 1 {
			n = min(n, nodes[i^1])
		}
	}
}

// firstBelow returns the first page, from one on, whose number is below a limit, or noPage.
func (t minTree) firstBelow(from int, limit int64) int {
	if from >= t.leaves() || t.least() >= limit {
		return noPage
	}
	i := t.leaves() + from
	for t[i] >= limit {
		// This climbs for as long as i is a right child, and then steps to the right.
		i++
		i >>= bits.TrailingZeros(uint(i))
		if i == 1 {
			return noPage
		}
	}
	for i < t.leaves() {
		i *= 2
		if t[i] >= limit {
			i++
		}
	}
	return i - t.leaves()
}

// replaceWithLast gives a page the number of the last one, which goes.
func (t *minTree) replaceWithLast(page, last int) {
	t.set(page, t.at(last))
	t.set(last, absent)
	if last > 0 && last <= t.leaves()/4 {
		t.resize(2 * last)
	}
}

func (t *minTree) resize(pages int) {
	leaves := 1 << bits.Len(uint(pages-1))
	nodes := make(minTree, 2*leaves)
	for page := range leaves {
		nodes[leaves+page] = t.at(page)
	}
	for i := leaves - 1; i > 0; i-- {
		nodes[i] = min(nodes[2*i], nodes[2*i+1])
	}
	*t = nodes
}
