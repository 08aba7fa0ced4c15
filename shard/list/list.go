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
	if chainOf(cell) != nil {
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
	return loadSmall(l.cell).count
}

// Peek returns the element at one end of a list that is not empty.
func (l List) Peek(end End) []byte {
	var r run
	if c := chainOf(l.cell); c != nil {
		r = c.ends[end].run
	} else {
		r = loadSmall(l.cell)
	}
	return r.take(end)
}

// At returns the element with an index below Len.
func (l List) At(index int) []byte {
	cursor := l.Walk(Head, index)
	element, _ := cursor.Next()
	return element
}

// Push adds an element at one end. It is also the way to build a list in bulk.
func (l List) Push(end End, element []byte) {
	c := chainOf(l.cell)
	if c == nil {
		r := loadSmall(l.cell)
		if l.replaceSmall(&r, r.edge(end), element) {
			return
		}
		c = unpack(l.cell, r)
	}
	l.cell.Touch()
	c.push(end, element)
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
		r := loadSmall(l.cell)
		if l.replaceSmall(&r, r.span(index, count), element) {
			return
		}
		c = unpack(l.cell, r)
	}
	c.replace(index, count, element)
	l.settle(c)
}

// replaceSmall puts an element in place of a span, if the list then stays small.
func (l List) replaceSmall(r *run, s span, element []byte) bool {
	used := r.used() - s.size + entrySize(len(element))
	if !l.limits.allow(r.count-s.count+1, used) {
		return false
	}
	reserveSmall(l.cell, r, used)
	r.replace(s, element)
	storeSmall(l.cell, r)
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
	r := loadSmall(l.cell)
	r.drop(end, n)
	storeSmall(l.cell, &r)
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
	r := loadSmall(l.cell)
	removed = r.remove(value, end, limit)
	if removed > 0 {
		storeSmall(l.cell, &r)
	}
	return removed
}

// settle ends a change that may have shrunk a chain. Packing it only at half the
// limits keeps a list near them from converting back and forth.
func (l List) settle(c *chain) {
	l.cell.Touch()
	if c.count > 0 && l.limits.allow(2*c.count, 2*c.used) {
		pack(l.cell, c)
	}
}
