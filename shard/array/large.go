package array

import (
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/pagepool"
)

// large is an array on the Go heap.
type large struct {
	directory
	cursor uint64
}

func (l *large) Len() int { return l.count }

func (l *large) Bytes() int {
	return int(unsafe.Sizeof(*l)) + cap(l.groups)*int(unsafe.Sizeof(l.groups[0])) + l.heapBytes
}

func (l *large) Clone() shard.Object {
	clone := &large{cursor: l.cursor}
	var end position
	for p := range l.pages {
		clone.insert(end, page{run: pagepool.Clone(p.run), first: p.first, last: p.last, count: p.count})
		end.group = len(clone.groups) - 1
		end.page = len(clone.groups[end.group])
	}
	return clone
}

func (l *large) set(index uint64, value []byte) (added bool) {
	if l.count == 0 {
		l.startPage(position{}, index, value)
		return true
	}
	for {
		at := l.find(index)
		p := l.at(at)
		e := p.planSet(index, value)
		switch {
		case e.fits(p.run, p.count) || p.count+e.entries == 1:
			l.store(p, &e, index)
			if e.remove-e.size() > runBytes/4 {
				l.mergeAround(index)
			}
			return e.entries > 0
		case index < p.first:
			l.startPage(at, index, value)
			return true
		case index > p.last:
			l.setAfter(at, index, value)
			return true
		}
		left, right := p.split(p.splitPoint(index, value))
		l.replace(at, left)
		l.insert(position{at.group, at.page + 1}, right)
	}
}

// setAfter adds an element between a page that has no room for it and the next. The full page is not
// split, so an array that is filled in either direction has full pages.
func (l *large) setAfter(full position, index uint64, value []byte) {
	if at, ok := l.next(full); ok {
		p := l.at(at)
		if e := p.planSet(index, value); e.fits(p.run, p.count) {
			l.store(p, &e, index)
			return
		}
	}
	l.startPage(position{full.group, full.page + 1}, index, value)
}

func (l *large) startPage(at position, index uint64, value []byte) {
	h := head{index, len(value)}
	r := pagepool.Get(h.size() + len(value))
	l.insert(at, page{run: append(h.appendTo(r), value...), first: index, last: index, count: 1})
}

func (l *large) store(p *page, e *edit, index uint64) {
	l.account(p, -1)
	l.apply(p, e)
	p.first = min(p.first, index)
	p.last = max(p.last, index)
	p.count += e.entries
	l.account(p, 1)
}

// deleteRange reads only the two pages at the ends of the range.
func (l *large) deleteRange(low, high uint64) (deleted int) {
	before, start := l.count, l.find(low)
	at := start
	for ; at.group < len(l.groups) && l.at(at).first <= high; at = (position{at.group + 1, 0}) {
		pages := l.groups[at.group]
		kept, end := at.page, at.page
		for ; end < len(pages) && pages[end].first <= high; end++ {
			l.deleteFrom(&pages[end], low, high)
			if pages[end].count > 0 {
				pages[kept] = pages[end]
				kept++
			}
		}
		l.setGroup(at.group, slices.Delete(pages, kept, end))
	}
	l.dropEmptyGroups(start.group, at.group)
	if 0 < l.count && l.count < before {
		l.mergeAround(low)
	}
	return before - l.count
}

func (l *large) deleteFrom(p *page, low, high uint64) {
	l.account(p, -1)
	if low <= p.first && p.last <= high {
		l.release(p, p.run)
		*p = page{}
	} else if e := p.run.planDelete(low, high); e.entries < 0 {
		l.apply(p, &e)
		*p = newPage(p.run)
	}
	l.account(p, 1)
}

func (l *large) ascend(low, high uint64, yield func(uint64, []byte) bool) {
	at, ok := l.find(low), true
	for ok && l.at(at).first <= high && l.at(at).run.ascend(low, high, yield) {
		at, ok = l.next(at)
	}
}

func (l *large) descend(low, high uint64, yield func(uint64, []byte) bool) {
	at, ok := l.find(high), true
	for ok && l.at(at).last >= low && l.at(at).run.descend(low, high, yield) {
		at, ok = l.previous(at)
	}
}
