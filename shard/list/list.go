package list

import "github.com/darterdb/darter/shard"

// End is one end of a list.
type End uint8

// The ends of a list. The head has index 0.
const (
	Head End = iota
	Tail
)

func (e End) opposite() End { return e ^ 1 }

// List is the list in a cell; a missing key is an empty list.
//
// Elements that it returns are valid until it next changes, and elements that it
// is given must not point into it.
type List struct {
	cell   *shard.Cell
	limits Limits
}

// Of returns the list in a cell of kind shard.List.
func Of(cell *shard.Cell, limits Limits) List { return List{cell, limits} }

// Encoding returns the name that OBJECT ENCODING gives the list in a cell.
func Encoding(cell *shard.Cell) string {
	var s small
	s.load(cell)
	if c := chainOf(cell); s.quicklist || c != nil && c.quicklist {
		return "quicklist"
	}
	return "listpack"
}

func chainOf(cell *shard.Cell) *chain {
	c, _ := cell.Object().(*chain)
	return c
}

// Len returns the number of elements.
func (l List) Len() int {
	if c := chainOf(l.cell); c != nil {
		return c.count
	}
	var s small
	s.load(l.cell)
	return s.count
}

// Peek returns the element at one end of a list that is not empty.
func (l List) Peek(end End) []byte {
	var s small
	if c := chainOf(l.cell); c != nil {
		s.run = c.ends[end].run
	} else {
		s.load(l.cell)
	}
	return s.take(end)
}

// At returns the element with an index below Len.
func (l List) At(index int) []byte {
	cursor := l.Walk(Head, index)
	element, _ := cursor.Next()
	return element
}

// Push adds an element at one end.
func (l List) Push(end End, element []byte) {
	c := chainOf(l.cell)
	if c == nil {
		var s small
		s.load(l.cell)
		if l.pushSmall(&s, end, element) {
			return
		}
		c = unpack(l.cell, &s)
	}
	l.cell.Touch()
	c.push(end, element)
	c.quicklist = c.quicklist || !l.limits.allow(c.count, c.used)
}

// pushSmall adds an element, if the list then stays small.
func (l List) pushSmall(s *small, end End, element []byte) bool {
	size := entrySize(len(element))
	used := s.used() + size
	if used > smallBytes {
		return false
	}
	if s.room(end) >= size {
		s.push(end, element, size)
	} else {
		if len(s.buf) < used {
			s.grow(l.cell, used)
		} else if len(s.buf) < used+slack(used) {
			s.grow(l.cell, used+slack(used))
		}
		s.replace(s.edge(end), element)
	}
	s.quicklist = s.quicklist || !l.limits.allow(s.count, used)
	s.store(l.cell)
	return true
}

// Insert adds an element so that it has an index, which is at most Len.
func (l List) Insert(index int, element []byte) {
	switch index {
	case 0:
		l.Push(Head, element)
	case l.Len():
		l.Push(Tail, element)
	default:
		l.replace(index, 0, element)
	}
}

// Set replaces the element with an index below Len.
func (l List) Set(index int, element []byte) { l.replace(index, 1, element) }

func (l List) replace(index, count int, element []byte) {
	c := chainOf(l.cell)
	if c == nil {
		var s small
		s.load(l.cell)
		if l.replaceSmall(&s, s.span(index, count), element) {
			return
		}
		c = unpack(l.cell, &s)
	}
	c.replace(index, count, element)
	c.quicklist = c.quicklist || !l.limits.allow(c.count, c.used)
	l.settle(c)
}

// replaceSmall puts an element in place of a span, if the list then stays small.
func (l List) replaceSmall(s *small, old span, element []byte) bool {
	used := s.used() - old.size + entrySize(len(element))
	if used > smallBytes {
		return false
	}
	if len(s.buf) < used {
		s.grow(l.cell, used)
	}
	s.replace(old, element)
	s.quicklist = s.quicklist || !l.limits.allow(s.count, used)
	l.settleSmall(s)
	return true
}

// Drop removes n elements, at most Len, from one end.
func (l List) Drop(end End, n int) {
	if n == 0 {
		return
	}
	if c := chainOf(l.cell); c != nil {
		c.drop(end, n)
		l.settle(c)
		return
	}
	var s small
	s.load(l.cell)
	s.drop(end, n)
	l.settleSmall(&s)
}

// Trim removes elements from both ends, at most Len together. If that is much of a small list, it keeps no free space.
func (l List) Trim(head, tail int) {
	l.Drop(Head, head)
	l.Drop(Tail, tail)
	var s small
	s.load(l.cell)
	if s.count > 0 && 4*(head+tail) >= s.count {
		s.shrink(l.cell, s.used())
	}
}

// Rotate pops the element at one end of a list that is not empty, and pushes it
// at an end. That counts as a change even if the ends are the same.
func (l List) Rotate(from, to End) {
	if from == to {
		l.cell.Touch()
		return
	}
	var space [512]byte
	element := append(space[:0], l.Peek(from)...)
	l.Drop(from, 1)
	l.Push(to, element)
}

// Remove deletes up to limit elements that equal a value, those nearest to one
// end, and returns how many.
func (l List) Remove(value []byte, end End, limit int) (removed int) {
	if c := chainOf(l.cell); c != nil {
		removed = c.remove(value, end, limit)
		if removed > 0 {
			l.settle(c)
		}
		return removed
	}
	var s small
	s.load(l.cell)
	removed = s.remove(value, end, limit)
	if removed > 0 {
		l.settleSmall(&s)
	}
	return removed
}

// settle ends a change that may have shrunk a chain.
func (l List) settle(c *chain) {
	l.cell.Touch()
	c.quicklist = l.limits.isQuicklist(c.quicklist, c.count, c.used)
	if c.count > 0 && c.used <= packBytes {
		pack(l.cell, c)
	}
}

// settleSmall ends a change that may have shrunk a small list.
func (l List) settleSmall(s *small) {
	s.quicklist = l.limits.isQuicklist(s.quicklist, s.count, s.used())
	s.store(l.cell)
}
