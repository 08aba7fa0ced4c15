package dict

import (
	"iter"
	"math/rand/v2"
)

// All yields every entry. The dictionary must not change meanwhile.
func (d *Dict) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for _, seg := range d.index.segments {
			for _, s := range seg.slots {
				if s.used() && !yield(d.pages.read(s.at)) {
					return
				}
			}
		}
	}
}

// Scan visits about count entries from a cursor on, and returns the next
// cursor. The first cursor is 0, and so is the one after the last. An entry that
// is there throughout a scan is visited exactly once, however the dictionary
// changes between the calls.
func (d *Dict) Scan(cursor uint64, count int, visit func(key, value []byte)) uint64 {
	for from := uint32(cursor); ; {
		seg := d.index.segmentOf(from)
		// The hashes from..to share a home slot.
		to := from | ^uint32(0)>>(seg.depth+seg.slotBits)
		for i := seg.home(from); seg.slots[i].used(); i = seg.next(i) {
			if s := seg.slots[i]; from <= s.hash && s.hash <= to {
				visit(d.pages.read(s.at))
				count--
			}
		}
		from = to + 1
		if from == 0 || count <= 0 {
			return uint64(from)
		}
	}
}

// Random returns an entry of a dictionary that is not empty. All are equally likely.
func (d *Dict) Random() (key, value []byte) { return d.pages.read(d.randomAddress()) }

// randomAddress is fair because all segments have the same number of slots.
func (d *Dict) randomAddress() address {
	for {
		seg := d.index.segments[rand.IntN(len(d.index.segments))]
		if s := seg.slots[rand.IntN(len(seg.slots))]; s.used() {
			return s.at
		}
	}
}

// Sample visits count different entries chosen at random, or all if there are
// no more than that.
func (d *Dict) Sample(count int, visit func(key, value []byte)) {
	if count > d.length/8 {
		lottery := Lottery{Winners: count, Entrants: d.length}
		for key, value := range d.All() {
			if lottery.Draw() {
				visit(key, value)
			}
		}
		return
	}
	for seen := make(map[address]struct{}, count); len(seen) < count; {
		at := d.randomAddress()
		if _, again := seen[at]; !again {
			seen[at] = struct{}{}
			visit(d.pages.read(at))
		}
	}
}

// Lottery chooses a fair sample in one pass over a sequence of known length.
type Lottery struct{ Winners, Entrants int }

// Draw reports whether the next entrant is chosen.
func (l *Lottery) Draw() bool {
	won := rand.IntN(l.Entrants) < l.Winners
	l.Entrants--
	if won {
		l.Winners--
	}
	return won
}
