package array

import "slices"

// page is a run on the Go heap. In a directory it is never empty.
type page struct {
	run         run
	first, last uint64
	count       int
}

// newPage takes a run over.
func newPage(r run) page {
	p := page{run: r}
	for s := (spot{}); s.offset < len(r); p.count++ {
		e := r.entryAt(s)
		if p.count == 0 {
			p.first = e.index
		}
		p.last = e.index
		s = e.after()
	}
	return p
}

// planSet needs no scan to append.
func (p *page) planSet(index uint64, value []byte) edit {
	if p.count > 0 && index > p.last {
		return p.run.planSet(spot{len(p.run), p.last + 1}, index, value)
	}
	return p.run.planSet(p.run.seek(index), index, value)
}

// apply makes an edit to the run, and keeps its spare room in proportion. The caller sets the other fields.
func (p *page) apply(e *edit) {
	old, inserted := p.run, e.size()
	tail := old[e.offset+e.remove:]
	size := e.offset + inserted + len(tail)
	moves := size > cap(old) || size < cap(old)/2
	if moves {
		spare := 0
		if size < runBytes && p.count+e.entries < runEntries {
			spare = size / 4
		}
		p.run = append(slices.Grow(run(nil), size+spare), old[:e.offset]...)
	}
	p.run = p.run[:size]
	if moves || inserted != e.remove {
		copy(p.run[e.offset+inserted:], tail)
	}
	e.fill(p.run[e.offset:][:inserted])
}

// split returns two pages: one with the elements below an index, and one with the rest. Neither may be empty.
func (p *page) split(index uint64) (left, right page) {
	s := p.run.seek(index)
	rest := slices.Grow(run(nil), len(p.run)-s.offset+maxHeadBytes)
	return newPage(slices.Clone(p.run[:s.offset])), newPage(rest.joined(0, p.run, s))
}

// splitPoint returns where to split a page of several entries that has no room for a value at an index.
func (p *page) splitPoint(index uint64, value []byte) uint64 {
	// A long value would not fit in a half either, so the page is cut beside it.
	if len(value) > runBytes/4 {
		return max(index, p.first+1)
	}
	var s spot
	for range p.count / 2 {
		s = p.run.entryAt(s).after()
	}
	return s.base
}

// canAbsorb leaves a quarter free, so that a merged page does not split again at once.
func (p *page) canAbsorb(next *page) bool {
	return p.count+next.count <= runEntries*3/4 && len(p.run)+len(next.run) <= runBytes*3/4
}

// merged returns a page with the elements of both.
func (p *page) merged(next *page) page {
	both := append(slices.Grow(run(nil), len(p.run)+len(next.run)), p.run...)
	return page{both.joined(p.last+1, next.run, spot{}), p.first, next.last, p.count + next.count}
}
