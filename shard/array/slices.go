package array

import "iter"

// Slice describes the elements in one of the equal parts into which Redis divides the indexes.
type Slice struct {
	First, Last uint64
	Count       int
}

// Slices yields, in order, each part of size indexes that has elements. It reads only the pages that span several.
func (a *Array) Slices(size uint64) iter.Seq[Slice] {
	return func(yield func(Slice) bool) {
		var open Slice
		add := func(first, last uint64, count int) bool {
			if open.Count > 0 && open.First/size == first/size {
				open.Last = last
				open.Count += count
				return true
			}
			closed := open
			open = Slice{first, last, count}
			return closed.Count == 0 || yield(closed)
		}
		addPage := func(p *page) bool {
			if p.first/size == p.last/size {
				return add(p.first, p.last, p.count)
			}
			return p.run.ascend(0, MaxIndex, func(index uint64, _ []byte) bool { return add(index, index, 1) })
		}
		pages := func(yield func(*page) bool) {
			p := newPage(a.small().run)
			yield(&p)
		}
		if a.large != nil {
			pages = a.large.pages
		}
		for p := range pages {
			if !addPage(p) {
				return
			}
		}
		if open.Count > 0 {
			yield(open)
		}
	}
}
