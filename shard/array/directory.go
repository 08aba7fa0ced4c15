package array

import (
	"slices"
	"sort"
	"unsafe"

	"github.com/darterdb/darter/shard/frozen"
)

const groupPages = 128

// directory keeps pages in the order of their indexes, and counts what they hold. No group is empty.
type directory struct {
	groups [][]page

	count     int // of elements
	usedBytes int // by all runs
	heapBytes int // of all runs and groups, with their spare room

	frozen *frozen.Value // that of the last snapshot
}

// position says where a page is. It is valid until a page is inserted or removed before it.
type position struct{ group, page int }

func (d *directory) at(p position) *page { return &d.groups[p.group][p.page] }

// find returns the last page that starts at or below an index, or else the first page.
func (d *directory) find(index uint64) position {
	group := sort.Search(len(d.groups)-1, func(i int) bool { return d.groups[i+1][0].first > index })
	pages := d.groups[group]
	return position{group, sort.Search(len(pages)-1, func(i int) bool { return pages[i+1].first > index })}
}

func (d *directory) next(p position) (position, bool) {
	if p.page+1 < len(d.groups[p.group]) {
		return position{p.group, p.page + 1}, true
	}
	return position{p.group + 1, 0}, p.group+1 < len(d.groups)
}

func (d *directory) previous(p position) (position, bool) {
	switch {
	case p.page > 0:
		return position{p.group, p.page - 1}, true
	case p.group > 0:
		return position{p.group - 1, len(d.groups[p.group-1]) - 1}, true
	}
	return p, false
}

// pages yields every page in order.
func (d *directory) pages(yield func(*page) bool) {
	for _, pages := range d.groups {
		for i := range pages {
			if !yield(&pages[i]) {
				return
			}
		}
	}
}

// account adds a page to the totals if sign is 1, and takes it off if sign is -1.
func (d *directory) account(p *page, sign int) {
	d.count += sign * p.count
	d.usedBytes += sign * len(p.run)
	d.heapBytes += sign * cap(p.run)
}

// discard takes a page off the totals, and lets go of its run.
func (d *directory) discard(p *page) {
	d.account(p, -1)
	d.release(p, p.run)
}

func (d *directory) replace(at position, p page) {
	d.discard(d.at(at))
	d.account(&p, 1)
	*d.at(at) = p
}

// insert puts a page at a position, which may be just past the end of its group.
func (d *directory) insert(at position, p page) {
	if len(d.groups) == 0 {
		d.groups = append(d.groups, nil)
	}
	if pages := d.groups[at.group]; len(pages) == groupPages {
		keep := groupPages / 2
		if at.group == len(d.groups)-1 && at.page == groupPages {
			keep = groupPages // an array that grows at its end leaves full groups
		}
		d.groups = slices.Insert(d.groups, at.group+1, nil)
		d.setGroup(at.group+1, slices.Clone(pages[keep:]))
		d.setGroup(at.group, slices.Delete(pages, keep, groupPages))
		if at.page >= keep {
			at = position{at.group + 1, at.page - keep}
		}
	}
	d.setGroup(at.group, slices.Insert(d.groups[at.group], at.page, p))
	d.account(&p, 1)
}

func (d *directory) remove(at position) {
	d.discard(d.at(at))
	d.setGroup(at.group, slices.Delete(d.groups[at.group], at.page, at.page+1))
	d.dropEmptyGroups(at.group, at.group+1)
}

func (d *directory) setGroup(group int, pages []page) {
	pages = trimmed(pages)
	d.heapBytes += (cap(pages) - cap(d.groups[group])) * int(unsafe.Sizeof(page{}))
	d.groups[group] = pages
}

func (d *directory) dropEmptyGroups(start, end int) {
	kept := slices.DeleteFunc(d.groups[start:end], func(pages []page) bool { return len(pages) == 0 })
	if start+len(kept) < end {
		d.groups = trimmed(slices.Delete(d.groups, start+len(kept), end))
	}
}

// trimmed gives up the spare room of a slice that is mostly unused.
func trimmed[T any](items []T) []T {
	if len(items) > cap(items)/4 {
		return items
	}
	return append([]T(nil), items...)
}

// mergeAround merges the small pages, and then the small groups, on both sides of an index.
func (d *directory) mergeAround(index uint64) {
	// The page of the index and the next one may have shrunk, which concerns three pairs.
	const pairs = 3
	at, _ := d.previous(d.find(index))
	for range pairs {
		next, ok := d.next(at)
		if !ok {
			break
		}
		if d.at(at).canAbsorb(d.at(next)) {
			d.replace(at, d.at(at).merged(d.at(next)))
			d.remove(next)
		} else {
			at = next
		}
	}
	for group := min(at.group, len(d.groups)-2); group >= max(at.group-pairs, 0); group-- {
		if len(d.groups[group])+len(d.groups[group+1]) <= groupPages/2 {
			d.setGroup(group, append(d.groups[group], d.groups[group+1]...))
			d.setGroup(group+1, nil)
			d.dropEmptyGroups(group+1, group+2)
		}
	}
}
