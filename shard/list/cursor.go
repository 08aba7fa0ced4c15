package list

// Cursor reads elements in order. It is valid until the list changes.
type Cursor struct {
	rest run
	next *page
	from End
}

// Walk returns a cursor that starts skip elements in from one end, and moves
// toward the other.
func (l List) Walk(from End, skip int) Cursor {
	cursor := Cursor{from: from}
	if c := chainOf(l.cell); c == nil {
		var s small
		s.load(l.cell)
		cursor.rest = s.run
	} else if skip == 0 {
		cursor.next = c.ends[from]
	} else if skip < c.count {
		var p *page
		if from == Head {
			p, skip = c.seek(skip)
		} else {
			p, skip = c.seek(c.count - 1 - skip)
			skip = p.count - 1 - skip
		}
		cursor.rest, cursor.next = p.run, p.toward[from.opposite()]
	}
	cursor.rest.drop(from, min(skip, cursor.rest.count))
	return cursor
}

// Next returns the next element, in place, or false after the last.
func (c *Cursor) Next() ([]byte, bool) {
	if c.rest.count == 0 {
		if c.next == nil {
			return nil, false
		}
		c.rest = c.next.run
		c.next = c.next.toward[c.from.opposite()]
	}
	return c.rest.take(c.from), true
}

// All yields the elements from head to tail: for element := range l.All.
func (l List) All(yield func(element []byte) bool) {
	cursor := l.Walk(Head, 0)
	for {
		if element, ok := cursor.Next(); !ok || !yield(element) {
			return
		}
	}
}
