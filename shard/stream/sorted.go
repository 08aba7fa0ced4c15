package stream

import "slices"

const (
	pageItems = 64
	// idleItems is the capacity up to which a slice never shrinks, so that a list
	// which fills and drains a few items at a time allocates nothing.
	idleItems = 16
)

type key[K any] interface{ Less(K) bool }

type item[K key[K], V any] struct {
	value V // first, since an empty last field would be padded
	key   K
}

// sorted is a map in the order of its keys, held in pages. It is quickest at its
// two ends, where streams do most of their work. Only a sole page may be empty.
// A pointer to an item is valid until the next insert or remove.
type sorted[K key[K], V any] struct {
	pages [][]item[K, V]
	// dropped counts the slots before pages[0] that its array still holds.
	dropped int
	count   int
}

// position says where an item is. The position after the last one is in the last page.
type position struct{ page, index int }

// seek returns the position of the first item whose key is not less than k.
func (s *sorted[K, V]) seek(k K) (at position, found bool) {
	if s.count == 0 {
		return position{}, false
	}
	if s.last().key.Less(k) {
		return s.end(), false
	}
	for high := len(s.pages) - 1; at.page < high; {
		if middle := (at.page + high) / 2; s.pages[middle][len(s.pages[middle])-1].key.Less(k) {
			at.page = middle + 1
		} else {
			high = middle
		}
	}
	page := s.pages[at.page]
	for high := len(page) - 1; at.index < high; {
		if middle := (at.index + high) / 2; page[middle].key.Less(k) {
			at.index = middle + 1
		} else {
			high = middle
		}
	}
	return at, !k.Less(page[at.index].key)
}

func (s *sorted[K, V]) end() position {
	if s.count == 0 {
		return position{}
	}
	return position{len(s.pages) - 1, len(s.pages[len(s.pages)-1])}
}

// at returns the item at a position, or nil beyond either end.
func (s *sorted[K, V]) at(p position) *item[K, V] {
	if s.count == 0 || uint(p.index) >= uint(len(s.pages[p.page])) {
		return nil
	}
	return &s.pages[p.page][p.index]
}

func (s *sorted[K, V]) first() *item[K, V] { return s.at(position{}) }

func (s *sorted[K, V]) last() *item[K, V] {
	if s.count == 0 {
		return nil
	}
	page := s.pages[len(s.pages)-1]
	return &page[len(page)-1]
}

func (s *sorted[K, V]) next(p position) position {
	if p.index+1 == len(s.pages[p.page]) && p.page+1 < len(s.pages) {
		return position{p.page + 1, 0}
	}
	return position{p.page, p.index + 1}
}

func (s *sorted[K, V]) previous(p position) position {
	if p.index == 0 && p.page > 0 {
		return position{p.page - 1, len(s.pages[p.page-1]) - 1}
	}
	return position{p.page, p.index - 1}
}

// get returns the value of a key, or the zero value.
func (s *sorted[K, V]) get(k K) (value V, found bool) {
	at, found := s.seek(k)
	if found {
		value = s.at(at).value
	}
	return value, found
}

// ascend visits the items from a key on, while visit returns true.
func (s *sorted[K, V]) ascend(from K, visit func(K, V) bool) {
	at, _ := s.seek(from)
	for it := s.at(at); it != nil && visit(it.key, it.value); it = s.at(at) {
		at = s.next(at)
	}
}

// put adds a key, or replaces its value and returns the old one.
func (s *sorted[K, V]) put(m *meter, k K, value V) (old V, replaced bool) {
	at, replaced := s.seek(k)
	if replaced {
		it := s.at(at)
		old, it.value = it.value, value
		return old, true
	}
	if len(s.pages) == 0 {
		s.insertPage(m, 0, nil)
	} else if len(s.pages[at.page]) == pageItems {
		at = s.split(m, at)
	}
	page := s.pages[at.page]
	if len(page) == cap(page) {
		page = resized(m, page, min(max(1, 2*len(page)), pageItems))
	}
	s.pages[at.page] = slices.Insert(page, at.index, item[K, V]{value, k})
	s.count++
	return old, false
}

// split makes room at a position in a full page, and returns where it then is.
// Appending leaves the page full.
func (s *sorted[K, V]) split(m *meter, at position) position {
	keep := pageItems / 2
	if at.index == pageItems {
		keep = pageItems
	}
	page := s.pages[at.page]
	s.insertPage(m, at.page+1, append(resized[item[K, V]](m, nil, pageItems), page[keep:]...))
	s.pages[at.page] = slices.Delete(page, keep, pageItems)
	if at.index >= keep {
		return position{at.page + 1, at.index - keep}
	}
	return at
}

// remove deletes a key, and returns its value.
func (s *sorted[K, V]) remove(m *meter, k K) (value V, found bool) {
	at, found := s.seek(k)
	if found {
		value = s.at(at).value
		s.removeAt(m, at)
	}
	return value, found
}

func (s *sorted[K, V]) removeAt(m *meter, at position) {
	page := slices.Delete(s.pages[at.page], at.index, at.index+1)
	s.pages[at.page] = page
	s.count--
	if len(page) == 0 && s.count > 0 {
		s.removePage(m, at.page)
	} else if cap(page) > idleItems && len(page) <= cap(page)/8 {
		s.pages[at.page] = resized(m, page, idleItems)
	}
}

func (s *sorted[K, V]) insertPage(m *meter, index int, page []item[K, V]) {
	if len(s.pages) == cap(s.pages) {
		s.refitPages(m)
	}
	s.pages = slices.Insert(s.pages, index, page)
}

func (s *sorted[K, V]) removePage(m *meter, index int) {
	m.add(-cap(s.pages[index]) * sizeOf[item[K, V]]())
	if index == 0 {
		s.pages[0], s.pages = nil, s.pages[1:]
		s.dropped++
	} else {
		s.pages = slices.Delete(s.pages, index, index+1)
	}
	if len(s.pages) < (s.dropped+cap(s.pages))/4 {
		s.refitPages(m)
	}
}

func (s *sorted[K, V]) refitPages(m *meter) {
	m.add(-s.dropped * sizeOf[[]item[K, V]]())
	s.pages = resized(m, s.pages, max(1, 2*len(s.pages)))
	s.dropped = 0
}

// footprint returns the memory of the pages, as it has been metered.
func (s *sorted[K, V]) footprint() int {
	bytes := (s.dropped + cap(s.pages)) * sizeOf[[]item[K, V]]()
	for _, page := range s.pages {
		bytes += cap(page) * sizeOf[item[K, V]]()
	}
	return bytes
}
