package stream

// Unknown is the EntriesRead of a group whose position cannot be counted.
const Unknown = -1

// Advance moves a group on to the next entry of the stream, which has this ID.
func (s *Stream) Advance(g *Group, id ID) {
	// Counting on is right only if nothing was trimmed or deleted since the group's last entry.
	first, _ := s.First()
	if g.EntriesRead != Unknown && !g.LastID.Less(first.ID) && !s.hasGapFrom(g.LastID) {
		g.EntriesRead++
	} else if s.history.Added > 0 {
		g.EntriesRead = s.AddedUpTo(id)
	}
	g.LastID = id
	// A count that has overflowed could not be replayed.
	g.EntriesRead = max(g.EntriesRead, Unknown)
}

// Lag returns how many entries a group has yet to be given, if that is known.
func (s *Stream) Lag(g *Group) (lag int64, known bool) {
	if s.history.Added == 0 || s.length == 0 {
		return 0, true
	}
	first, _ := s.First()
	if g.LastID.Less(first.ID) && s.history.MaxDeleted.Less(first.ID) {
		return int64(s.length), true
	}
	read := g.EntriesRead
	if read == Unknown || s.hasGapFrom(g.LastID) {
		read = s.AddedUpTo(g.LastID)
	}
	return int64(s.history.Added) - read, read != Unknown
}

// hasGapFrom reports whether an entry was deleted at or after an ID.
func (s *Stream) hasGapFrom(id ID) bool {
	gap := s.history.MaxDeleted
	return !gap.IsZero() && !gap.Less(id)
}

// AddedUpTo counts the entries ever added up to an ID. That can be told at the
// end of the stream and, if it has no gap, at its start; elsewhere it is Unknown.
func (s *Stream) AddedUpTo(id ID) int64 {
	added, last := int64(s.history.Added), s.history.LastID
	first, _ := s.First()
	gone := added - int64(s.length)
	switch {
	case added == 0, s.length == 0 && !last.Less(id):
		return added
	case !id.IsZero() && id.Less(s.history.MaxDeleted):
		return Unknown
	case id == last:
		return added
	case first.ID.Less(id), s.hasGapFrom(first.ID):
		return Unknown
	case id == first.ID:
		return gone + 1
	}
	return gone
}
