package array

import (
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/pagepool"
)

// page is a run on the Go heap. In a directory it is never empty.
type page struct {
	run         run
	first, last uint64
	count       int
	piece       frozen.Piece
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

// apply makes an edit to a page's run, and keeps its spare room small. The caller sets the other fields.
func (d *directory) apply(p *page, e *edit) {
	const maxSpareBytes = 512
	old, inserted := p.run, e.size()
	tail := old[e.offset+e.remove:]
	size := e.offset + inserted + len(tail)
	spare := min(size/4, maxSpareBytes)
	isFull := p.count+e.entries == runEntries
	moves := size > cap(old) || p.piece != 0
	if inserted < e.remove {
		moves = moves || pagepool.Fit(size+spare) < cap(old)
	} else if isFull && e.entries > 0 {
		moves = moves || pagepool.Fit(size) < cap(old)
	}
	if moves {
		if isFull || size > runBytes {
			spare = 0
		}
		p.run = append(pagepool.Get(size+spare), old[:e.offset]...)
	}
	p.run = p.run[:size]
	if moves || inserted != e.remove {
		copy(p.run[e.offset+inserted:], tail)
	}
	e.fill(p.run[e.offset:][:inserted])
	if moves {
		d.release(p, old)
	}
}

// release lets go of the run that a page has had, which a snapshot may still need.
func (d *directory) release(p *page, r run) {
	if p.piece != 0 {
		d.frozen.Keep(&p.piece)
	} else {
		pagepool.Put(r)
	}
}

// split returns two pages: one with the elements below an index, and one with the rest. Neither may be empty.
func (p *page) split(index uint64) (left, right page) {
	s := p.run.seek(index)
	rest := run(pagepool.Get(len(p.run) - s.offset + maxHeadBytes))
	return newPage(pagepool.Clone(p.run[:s.offset])), newPage(rest.joined(0, p.run, s))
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
	both := append(run(pagepool.Get(len(p.run)+len(next.run))), p.run...)
	return page{run: both.joined(p.last+1, next.run, spot{}), first: p.first, last: next.last, count: p.count + next.count}
}
