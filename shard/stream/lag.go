package stream

// Unknown is the EntriesRead of a group whose position cannot be counted.
const Unknown = -1

// Advance moves a group on to the next entry of the stream, which has this ID.
func (s *Stream) Advance(g *Group, id ID) {
	if g.EntriesRead != Unknown && !s.hasGapFrom(id) {
		g.EntriesRead++
	} else if s.history.Added > 0 {
		g.EntriesRead = s.addedUpTo(id)
	}
	// A count that has overflowed could not be replayed.
	g.LastID, g.EntriesRead = id, max(g.EntriesRead, Unknown)
}

// Lag returns how many entries were added after a group's position, if that is known.
func (s *Stream) Lag(g *Group) (lag int64, known bool) {
	read := g.EntriesRead
	if read == Unknown || s.history.Added == 0 || s.hasGapFrom(g.LastID) {
		read = s.addedUpTo(g.LastID)
	}
	return int64(s.history.Added) - read, read != Unknown
}

// hasGapFrom reports whether an entry was deleted from within the stream, at or after an ID.
func (s *Stream) hasGapFrom(id ID) bool {
	gap := s.history.MaxDeleted
	if gap.IsZero() || gap.Less(id) {
		return false
	}
	first, ok := s.First()
	return ok && !gap.Less(first.ID)
}

// addedUpTo counts the entries ever added up to an ID. That can be told at the
// end of the stream and, if it has no gap, at its start; elsewhere it is Unknown.
func (s *Stream) addedUpTo(id ID) int64 {
	added, last := int64(s.history.Added), s.history.LastID
	if added == 0 || id == last || s.length == 0 && id.Less(last) {
		return added
	}
	first, _ := s.First()
	if first.ID.Less(id) || s.hasGapFrom(ID{}) {
		return Unknown
	}
	gone := added - int64(s.length)
	if id == first.ID {
		return gone + 1
	}
	return gone
}
