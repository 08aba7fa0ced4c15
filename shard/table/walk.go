package table

import (
	"math/rand/v2"

	"github.com/darterdb/darter/shard/arena"
)

const positionBits = 40

// Position is a point in the order of hashes, from 0 up to End.
type Position uint64

// End is the position after the last key.
const End Position = 1 << positionBits

// PositionOf returns the position of a hash.
func PositionOf(hash uint64) Position { return Position(hash >> (64 - positionBits)) }

func (p Position) hash() uint64 { return uint64(p) << (64 - positionBits) }

// after returns the end of the range that shares p's first bits.
func (p Position) after(bits uint8) Position { return p | (End>>bits - 1) + 1 }

// Scan appends the records from a position to the end of its home bucket's
// range, a handful at most, and returns the position after them.
func (t *Table) Scan(refs []arena.Ref, from Position) ([]arena.Ref, Position) {
	if t.count == 0 {
		return refs, End
	}
	r := t.routes[from.hash()>>t.shift]
	to, home := from.after(r.depth+bucketBits), r.home(from.hash())
	for i := home; i < home+bucketsPerSegment; i++ {
		b := r.bucket(i)
		for slots := b.occupied(); slots != 0; slots = slots.rest() {
			ref := b.ref(slots.first())
			if at := PositionOf(t.seed.Hash(t.record(ref).Key())); from <= at && at < to {
				refs = append(refs, ref)
			}
		}
		if b.passed == 0 {
			break
		}
	}
	return refs, to
}

// Segment appends all records of the segment that holds a position, and returns
// the position after it. It is much faster than Scan, but after a merge it
// repeats records from before the position.
func (t *Table) Segment(refs []arena.Ref, at Position) ([]arena.Ref, Position) {
	if t.count == 0 {
		return refs, End
	}
	s := t.owners[at.hash()>>t.shift]
	return t.collect(refs, s, false), at.after(s.depth)
}

// Dismantle is Segment for a table that is being thrown away: it also frees the
// segment. Once it has been called, the table supports nothing else.
func (t *Table) Dismantle(refs []arena.Ref, at Position) ([]arena.Ref, Position) {
	if len(t.routes) == 0 {
		return refs, End
	}
	s := t.owners[at.hash()>>t.shift]
	refs = t.collect(refs, s, false)
	t.arena.FreePage(s.page)
	return refs, at.after(s.depth)
}

// Soonest returns a time before which no key expires, of those that Due has
// passed or that got a deadline since ResetSoonest.
func (t *Table) Soonest() int64 { return t.soonest }

// ResetSoonest starts a pass of Due over the table, which works Soonest out anew.
func (t *Table) ResetSoonest() { t.soonest = Never }

// RecheckDeadlines has the next pass of Due read every record that has a deadline.
func (t *Table) RecheckDeadlines() {
	t.soonest = 0
	for _, s := range t.owners {
		s.soonest = 0
	}
}

// Due appends the records of one segment whose deadline is before now. One that the
// caller does not remove may not come up again until RecheckDeadlines. It returns the
// position after the segment, and how many records it had to read: none, if the segment
// knows that nothing is due.
func (t *Table) Due(refs []arena.Ref, at Position, now int64) (due []arena.Ref, next Position, read int) {
	if t.volatile == 0 {
		return refs, End, 0
	}
	s := t.owners[at.hash()>>t.shift]
	if s.soonest < now {
		s.soonest = Never
		candidates := t.collect(refs, s, true)[len(refs):]
		read = len(candidates)
		for _, ref := range candidates {
			if deadline := t.deadlineOf(t.record(ref)); deadline < now {
				refs = append(refs, ref)
			} else {
				s.soonest = min(s.soonest, deadline)
			}
		}
	}
	t.soonest = min(t.soonest, s.soonest)
	return refs, at.after(s.depth), read
}

// Random returns a random record, or 0 if the table is empty.
func (t *Table) Random() arena.Ref {
	if t.count == 0 {
		return 0
	}
	// Drawing slots until one is occupied is fair. Merging keeps all but the
	// smallest tables dense, and those have few slots to miss.
	for {
		hash := rand.Uint64()
		r := t.routes[hash>>t.shift]
		b, slot := r.bucket(r.home(hash)), rand.IntN(slotsPerBucket)
		if b.tags[slot] != 0 {
			return b.ref(slot)
		}
	}
}
