package stream

import (
	"slices"

	"github.com/darterdb/darter/shard/frozen"
)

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

type page[K key[K], V any] struct {
	items []item[K, V]
	piece frozen.Piece // only if the items have no pointers
}

// sorted is a map in the order of its keys, held in pages. It is quickest at its
// two ends, where streams do most of their work. Only a sole page may be empty.
// A pointer to an item is valid until the next insert or remove.
type sorted[K key[K], V any] struct {
	pages []page[K, V]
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
		middle := (at.page + high) / 2
		if items := s.pages[middle].items; items[len(items)-1].key.Less(k) {
			at.page = middle + 1
		} else {
			high = middle
		}
	}
	page := s.pages[at.page].items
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
	return position{len(s.pages) - 1, len(s.pages[len(s.pages)-1].items)}
}

// at returns the item at a position, or nil beyond either end.
func (s *sorted[K, V]) at(p position) *item[K, V] {
	if s.count == 0 || uint(p.index) >= uint(len(s.pages[p.page].items)) {
		return nil
	}
	return &s.pages[p.page].items[p.index]
}

func (s *sorted[K, V]) first() *item[K, V] { return s.at(position{}) }

func (s *sorted[K, V]) last() *item[K, V] {
	if s.count == 0 {
		return nil
	}
	page := s.pages[len(s.pages)-1].items
	return &page[len(page)-1]
}

func (s *sorted[K, V]) next(p position) position {
	if p.index+1 == len(s.pages[p.page].items) && p.page+1 < len(s.pages) {
		return position{p.page + 1, 0}
	}
	return position{p.page, p.index + 1}
}

func (s *sorted[K, V]) previous(p position) position {
	if p.index == 0 && p.page > 0 {
		return position{p.page - 1, len(s.pages[p.page-1].items) - 1}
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
	if len(s.pages) > 0 {
		m.frozen.Preserve(&s.pages[at.page].piece)
	}
	if replaced {
		it := s.at(at)
		old, it.value = it.value, value
		return old, true
	}
	if len(s.pages) == 0 {
		s.insertPage(m, 0, nil)
	} else if len(s.pages[at.page].items) == pageItems {
		at = s.split(m, at)
	}
	page := s.pages[at.page].items
	if len(page) == cap(page) {
		page = resized(m, page, min(max(1, 2*len(page)), pageItems))
	}
	s.pages[at.page].items = slices.Insert(page, at.index, item[K, V]{value, k})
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
	page := s.pages[at.page].items
	s.insertPage(m, at.page+1, append(resized[item[K, V]](m, nil, pageItems), page[keep:]...))
	s.pages[at.page].items = slices.Delete(page, keep, pageItems)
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
	m.frozen.Preserve(&s.pages[at.page].piece)
	page := slices.Delete(s.pages[at.page].items, at.index, at.index+1)
	s.pages[at.page].items = page
	s.count--
	if len(page) == 0 && s.count > 0 {
		s.removePage(m, at.page)
	} else if cap(page) > idleItems && len(page) <= cap(page)/8 {
		s.pages[at.page].items = resized(m, page, idleItems)
	}
}

func (s *sorted[K, V]) insertPage(m *meter, index int, items []item[K, V]) {
	if len(s.pages) == cap(s.pages) {
		s.refitPages(m)
	}
	s.pages = slices.Insert(s.pages, index, page[K, V]{items: items})
}

func (s *sorted[K, V]) removePage(m *meter, index int) {
	m.add(-cap(s.pages[index].items) * sizeOf[item[K, V]]())
	if index == 0 {
		s.pages[0] = page[K, V]{}
		s.pages = s.pages[1:]
		s.dropped++
	} else {
		s.pages = slices.Delete(s.pages, index, index+1)
	}
	if len(s.pages) < (s.dropped+cap(s.pages))/4 {
		s.refitPages(m)
	}
}

func (s *sorted[K, V]) refitPages(m *meter) {
	m.add(-s.dropped * sizeOf[page[K, V]]())
	s.pages = resized(m, s.pages, max(1, 2*len(s.pages)))
	s.dropped = 0
}

// footprint returns the memory of the pages, as it has been metered.
func (s *sorted[K, V]) footprint() int {
	bytes := (s.dropped + cap(s.pages)) * sizeOf[page[K, V]]()
	for _, page := range s.pages {
		bytes += cap(page.items) * sizeOf[item[K, V]]()
	}
	return bytes
}

// abandon leaves the pages to a snapshot that still needs them, when the whole list is dropped.
func (s *sorted[K, V]) abandon(m *meter) {
	for i := range s.pages {
		m.frozen.Keep(&s.pages[i].piece)
	}
}
