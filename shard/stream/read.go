package stream

import "iter"

// Ascend yields the entries from one ID up to another, both included. Meanwhile
// only the stream's groups may change.
func (s *Stream) Ascend(low, high ID) iter.Seq[Entry] {
	return func(yield func(Entry) bool) { s.ascend(low, high, yield) }
}

// Descend is Ascend in reverse: it starts at high.
func (s *Stream) Descend(low, high ID) iter.Seq[Entry] {
	return func(yield func(Entry) bool) { s.descend(low, high, yield) }
}

func (s *Stream) ascend(low, high ID, yield func(Entry) bool) {
	var f frame
	for at := s.nodeOf(low); s.nodes.at(at) != nil; at = s.nodes.next(at) {
		n := &s.nodes.at(at).value
		if n.last.Less(low) {
			continue
		}
		for offset := int(n.head); offset < len(n.data); offset = f.end() {
			n.read(&f, offset)
			if !f.live() || f.id.Less(low) {
				continue
			}
			if high.Less(f.id) || !yield(n.entry(&f)) {
				return
			}
		}
	}
}

func (s *Stream) descend(low, high ID, yield func(Entry) bool) {
	var f frame
	for at := s.nodeOf(high); s.nodes.at(at) != nil; at = s.nodes.previous(at) {
		n := &s.nodes.at(at).value
		for offset := len(n.data); offset > int(n.head); offset = f.start {
			n.readBefore(&f, offset)
			if !f.live() || high.Less(f.id) {
				continue
			}
			if f.id.Less(low) || !yield(n.entry(&f)) {
				return
			}
		}
	}
}

// nodeOf returns the position of the only node that could hold an ID, or else of the first.
func (s *Stream) nodeOf(id ID) position {
	at, found := s.nodes.seek(id)
	if found || at == (position{}) {
		return at
	}
	return s.nodes.previous(at)
}

// Get returns the entry with an ID.
func (s *Stream) Get(id ID) (Entry, bool) {
	var f frame
	if it := s.nodes.at(s.nodeOf(id)); it != nil && it.value.find(&f, id) {
		return it.value.entry(&f), true
	}
	return Entry{}, false
}

// First returns the oldest entry. An empty stream gives one with the zero ID.
func (s *Stream) First() (Entry, bool) {
	for at := (position{}); s.length > 0; at = s.nodes.next(at) {
		if n := &s.nodes.at(at).value; n.live > 0 {
			var f frame
			n.read(&f, int(n.head))
			return n.entry(&f), true
		}
	}
	return Entry{}, false
}

// Last returns the newest entry. An empty stream gives one with the zero ID.
func (s *Stream) Last() (Entry, bool) {
	for entry := range s.Descend(ID{}, MaxID) {
		return entry, true
	}
	return Entry{}, false
}

// NodeCount returns the number of nodes that have entries.
func (s *Stream) NodeCount() int {
	if first := s.nodes.first(); first != nil && first.value.live == 0 {
		return s.nodes.count - 1
	}
	return s.nodes.count
}

// IndexPages returns the number of pages that list the nodes.
func (s *Stream) IndexPages() int { return min(len(s.nodes.pages), s.nodes.count) }
