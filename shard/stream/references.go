package stream

// References says how removing an entry treats the groups that still need it.
type References uint8

const (
	// KeepReferences removes the entry, and leaves it in the pending lists.
	KeepReferences References = iota
	// DropReferences also takes it off every pending list.
	DropReferences
	// OnlyAcknowledged spares an entry that is Needed.
	OnlyAcknowledged
)

// Needed reports whether some group has yet to read an entry, or to acknowledge it.
func (s *Stream) Needed(id ID) bool {
	for g := range s.Groups(nil) {
		if _, pending := g.pending.get(id); pending || g.LastID.Less(id) {
			return true
		}
	}
	return false
}

// readByAll returns the greatest ID that every group has reached.
func (s *Stream) readByAll() ID {
	least := MaxID
	for g := range s.Groups(nil) {
		if g.LastID.Less(least) {
			least = g.LastID
		}
	}
	return least
}

// TrimEach is Trim for a policy other than KeepReferences, and calls removed for each entry that goes.
// Since it looks at every entry anyway, it is never approximate, though it keeps to the limit.
func (s *Stream) TrimEach(t Trim, policy References, removed func(ID)) int {
	before, end := s.length, MaxID
	if policy == OnlyAcknowledged {
		end = s.readByAll()
	}
	var f frame
	for at := (position{}); s.nodes.at(at) != nil; {
		it := s.nodes.at(at)
		n := &it.value
		if t.Limit > 0 && int64(before-s.length+int(n.live)) > t.Limit {
			break
		}
		whole, stopped := t.covers(s, n.last, int(n.live)), false
		lengthBefore := s.length
		for offset := int(n.head); offset < len(n.data) && !stopped; offset = f.end() {
			n.read(&f, offset)
			stopped = !t.covers(s, f.id, 1) || f.live() && end.Less(f.id)
			if stopped || !f.live() || policy == OnlyAcknowledged && s.Needed(f.id) {
				continue
			}
			n.remove(&s.meter, &f)
			s.length--
			removed(f.id)
		}
		// Only the first node may stay without entries.
		if key := it.key; n.live == 0 && (whole || at != position{}) {
			s.dropNode(at)
			at, _ = s.nodes.seek(key)
		} else {
			s.compactIfSparse(at, lengthBefore-s.length)
			at = s.nodes.next(at)
		}
		if stopped {
			break
		}
	}
	s.tidyHead()
	return before - s.length
}
