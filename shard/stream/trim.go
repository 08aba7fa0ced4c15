package stream

// Delete removes an entry, and reports whether it was there.
func (s *Stream) Delete(id ID) bool {
	var f frame
	at := s.nodeOf(id)
	it := s.nodes.at(at)
	if it == nil || !it.value.find(&f, id) {
		return false
	}
	if it.value.live == 1 {
		s.dropNode(at)
		s.tidyHead()
	} else {
		it.value.remove(&s.meter, &f)
		s.length--
		s.compactIfSparse(at, 1)
	}
	s.NoteDeleted(id)
	return true
}

// compactIfSparse follows the deletion of some of a node's entries.
func (s *Stream) compactIfSparse(at position, deleted int) {
	if n := &s.nodes.at(at).value; deleted > 0 && n.noteDeletions(deleted) {
		s.unbundle(at)
		n.compact(&s.meter)
	}
}

// NoteDeleted counts an entry that has gone as deleted, which trimming does not.
func (s *Stream) NoteDeleted(id ID) {
	if s.history.MaxDeleted.Less(id) {
		s.history.MaxDeleted = id
	}
}

// Trim says which of the oldest entries to remove.
type Trim struct {
	// ByID removes the entries below MinID. Otherwise the newest MaxLen stay.
	ByID   bool
	MinID  ID
	MaxLen int64
	// Approximate removes whole nodes only.
	Approximate bool
	// Limit, unless zero, stops before a node that would take the count beyond it.
	Limit int64
}

// covers reports whether the oldest entries, up to an ID and so many, are all to go.
func (t *Trim) covers(s *Stream, last ID, entries int) bool {
	if t.ByID {
		return last.Less(t.MinID)
	}
	return int64(s.length-max(entries, 1)) >= t.MaxLen
}

// Trim removes entries, and returns how many.
//
// It can leave the first node with none, if a deleted entry in it is not below
// MinID. Redis keeps such a node too, and goes on filling it.
func (s *Stream) Trim(t Trim) int {
	before := s.length
	for s.nodes.count > 0 {
		n := &s.nodes.first().value
		if t.Limit > 0 && int64(before-s.length+int(n.live)) > t.Limit {
			break
		}
		if !t.covers(s, n.last, int(n.live)) {
			if !t.Approximate {
				s.trimNode(n, &t)
			}
			break
		}
		s.dropNode(position{})
	}
	s.tidyHead()
	return before - s.length
}

func (s *Stream) trimNode(n *node, t *Trim) {
	var f frame
	for n.live > 0 {
		n.read(&f, int(n.head))
		if !t.covers(s, f.id, 1) {
			return
		}
		n.remove(&s.meter, &f)
		s.length--
	}
}
