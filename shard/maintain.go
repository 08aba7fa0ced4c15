package shard

import "math"

// Waste below these bounds is not worth winning back.
const (
	minWasteBytes = 1 << 20
	slackDivisor  = 32 // of the bytes in use
	idleDivisor   = 64
)

// A shard whose memory has not changed for settleMillis has settled. Nothing is about
// to reuse its waste, so it wins back all but a small share.
const (
	settleMillis      = 200
	settledWasteBytes = 64 << 10
	settledDivisor    = 256
)

// settling remembers since when the bytes in use have been the same.
type settling struct {
	used, since int64
}

// allowedWaste returns how much of each kind of waste a shard may keep. That has no bound until it has settled.
func (t *settling) allowedWaste(s *Shard) int64 {
	used := s.arena.Stats().Used
	if used != t.used {
		*t = settling{used, s.now}
	}
	if s.now-t.since < settleMillis {
		return math.MaxInt64
	}
	return settledWasteBytes + used/settledDivisor
}

func (t *settling) needsTailTrim(s *Shard) bool { return s.arena.Tail() > t.allowedWaste(s) }

// NeedsMaintenance reports whether Maintain has anything to do.
func (s *Shard) NeedsMaintenance() bool {
	return s.nextExpiring() >= 0 || s.elements.nextDatabase(s) != nil || nextAging(s) != nil ||
		s.needsTrim() || s.settling.needsTailTrim(s) || s.Freeing() || s.NeedsCompaction() || s.needsSweep() || s.objects.dropped != nil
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
	if s.settling.needsTailTrim(s) {
		s.arena.TrimTail()
	}
	unmap(s)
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
	unmap(s)
	s.compaction.thorough = true
}

func (s *Shard) needsTrim() bool {
	stats := s.arena.Stats()
	return stats.Idle > min(minWasteBytes+stats.Used/idleDivisor, s.settling.allowedWaste(s))
}
