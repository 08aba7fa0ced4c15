package dict

import (
	"iter"
	"math/rand/v2"
)

// All yields every entry. The dictionary must not change meanwhile.
func (d *Dict) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for i := range d.pages.table {
			records := d.pages.table[i].records
			for at := skipHoles(records, 0); at < len(records); {
				if !yield(entryAt(records, at)) {
					return
				}
				_, end := measure(records, at)
				at = skipHoles(records, end)
			}
		}
	}
}

// Scan visits about count entries from a cursor on, and returns the next
// cursor. The first cursor is 0, and so is the one after the last. An entry that
// is there throughout a scan is visited exactly once, however the dictionary
// changes between the calls. The cursor of another dictionary starts the scan again.
func (d *Dict) Scan(cursor uint64, count int, visit func(key, value []byte)) uint64 {
	at := parseCursor(cursor)
	if cursor != 0 && at.stamp != stampOf(d.seed) && at.restarts < maxRestarts {
		at = position{restarts: at.restarts + 1}
		count = max(count, restartCount)
	}
	at.stamp = stampOf(d.seed)
	at.hash = d.scanFrom(at.hash, count, visit)
	return at.cursor()
}

// scanFrom visits about count entries from a hash on, and returns the next hash, or 0 at the end.
func (d *Dict) scanFrom(from uint32, count int, visit func(key, value []byte)) uint32 {
	for {
		seg := d.index.segmentOf(from)
		first, rest := seg.tagOf(from), ^uint32(0)>>seg.depth
		for i, previous := seg.seek(first), first; i < seg.len(); i++ {
			s := seg.slot(i)
			if count <= 0 && s.tag() != previous {
				return from&^rest | uint32(s.tag())<<(hashBits-tagBits)>>seg.depth
			}
			previous = s.tag()
			// A cursor from a deeper segment may lie among the hashes of one tag.
			if s.tag() != first || d.hashAt(s.address()) >= from {
				visit(d.pages.read(s.address()))
				count--
			}
		}
		from = (from | rest) + 1
		if from == 0 || count <= 0 {
			return from
		}
	}
}

// Random returns an entry of a dictionary that is not empty. All are equally likely.
func (d *Dict) Random() (key, value []byte) { return d.pages.read(d.randomAddress()) }

// randomAddress is fair because it draws from as many slots in each segment, used or not.
func (d *Dict) randomAddress() address {
	segments := d.index.segments
	if len(segments) == 1 {
		return segments[0].slot(rand.IntN(d.length)).address()
	}
	for {
		n := rand.IntN(len(segments) * segmentSlots)
		if seg, i := segments[n/segmentSlots], n%segmentSlots; i < seg.len() {
			return seg.slot(i).address()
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
