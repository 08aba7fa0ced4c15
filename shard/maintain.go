package shard

// Waste below these bounds is not worth winning back.
const (
	minWasteBytes = 1 << 20
	slackDivisor  = 32 // of the bytes in use
	idleDivisor   = 64
)

// NeedsMaintenance reports whether Maintain has anything to do.
func (s *Shard) NeedsMaintenance() bool {
	return s.nextExpiring() >= 0 || s.elements.nextDatabase(s) != nil || nextAging(s) != nil ||
		s.needsTrim() || s.Freeing() || s.NeedsCompaction() || s.needsSweep()
}

// Maintain does one slice of each kind of background work that is due: expiry, aging,
// freeing flushed keys, compaction, and giving pages back. A slice takes about
// 100 µs. No cell may be open.
func (s *Shard) Maintain() {
	if db := s.nextExpiring(); db >= 0 {
		s.expireSlice(db)
	}
	if d := s.elements.nextDatabase(s); d != nil {
		s.elements.expireSlice(s, d)
	}
	if s.needsSweep() {
		s.sweep()
	}
	if d := nextAging(s); d != nil {
		d.ageSlice(s)
	}
	if s.Freeing() {
		s.freeSlice()
	} else {
		s.compactSlice()
	}
	if s.needsTrim() {
		s.arena.Trim()
	}
	s.arena.Unmap()
}

// KeepCompact is the part of Maintain that has to keep pace with writes while the
// sizes of values shift.
func (s *Shard) KeepCompact() {
	if !s.NeedsCompaction() {
		return
	}
	s.compactSlice()
	if s.needsTrim() {
		s.arena.Trim()
	}
}

// Purge gives every idle page back now, and has Maintain win back all the slack
// that it can, however little.
func (s *Shard) Purge() {
	for more := true; more; {
		more = s.arena.Trim()
	}
	s.arena.Unmap()
	s.compaction.thorough = true
}

func (s *Shard) needsTrim() bool {
	stats := s.arena.Stats()
	return stats.Idle > minWasteBytes+stats.Used/idleDivisor
}
