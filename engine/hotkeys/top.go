package hotkeys

import (
	"cmp"
	"container/heap"
	"slices"
)

// topKeys is how many keys a Top follows. It cannot miss one that has more than a part in so many of the weight.
const topKeys = 1024

// Top finds the keys with the most weight, by the Space-Saving algorithm: a key that is not followed
// takes the place of the lightest one that is. The zero value is empty. It belongs to one goroutine at a time.
type Top struct {
	byHash   map[uint64]*tally
	lightest tallies
}

type tally struct {
	hash uint64
	name []byte
	// weight is what the key has had since it was followed. It ranks as if it had had the inherited weight too.
	weight, inherited int64
	index             int
}

func (t *tally) rank() int64 { return t.weight + t.inherited }

// Add gives a key more weight.
func (top *Top) Add(key []byte, hash uint64, weight int64) {
	t := top.byHash[hash]
	if t == nil {
		t = top.makeRoom()
		t.hash = hash
		t.name = append(t.name[:0], key[:min(len(key), MaxNameBytes)]...)
		top.byHash[hash] = t
	}
	t.weight += weight
	heap.Fix(&top.lightest, t.index)
}

// makeRoom returns a tally that belongs to no key.
func (top *Top) makeRoom() *tally {
	if top.byHash == nil {
		top.byHash = map[uint64]*tally{}
	}
	if len(top.lightest) < topKeys {
		t := new(tally)
		heap.Push(&top.lightest, t)
		return t
	}
	t := top.lightest[0]
	delete(top.byHash, t.hash)
	t.inherited = t.rank()
	t.weight = 0
	return t
}

// Weighed is a key with a weight that it has had at least.
type Weighed struct {
	Name   string
	Weight int64
}

// Heaviest adds some Tops up, and returns their keys, heaviest first.
func Heaviest(tops []*Top) (keys []Weighed) {
	places := map[uint64]int{}
	for _, top := range tops {
		for _, t := range top.lightest {
			if _, seen := places[t.hash]; !seen {
				places[t.hash] = len(keys)
				keys = append(keys, Weighed{Name: string(t.name)})
			}
			keys[places[t.hash]].Weight += t.weight
		}
	}
	slices.SortFunc(keys, func(a, b Weighed) int { return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(a.Name, b.Name)) })
	return keys
}

// tallies is a heap.Interface with the lowest rank first.
type tallies []*tally

func (h *tallies) Len() int           { return len(*h) }
func (h *tallies) Less(i, j int) bool { return (*h)[i].rank() < (*h)[j].rank() }

func (h *tallies) Swap(i, j int) {
	all := *h
	all[i], all[j] = all[j], all[i]
	all[i].index, all[j].index = i, j
}

func (h *tallies) Push(item any) {
	t := item.(*tally)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *tallies) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
