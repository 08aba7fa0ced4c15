package dict

import (
	"iter"
	"slices"
	"unsafe"
)

// times indexes the deadlines of a dictionary.
type times struct {
	// soonest has the least deadline of each page. That of the stale page may be too early.
	// It is put right later, so that a run of changes to one page reads the page once.
	soonest minTree
	stale   int
	count   int
	latest  int64 // no deadline is later
}

func (t *times) bytes() int {
	if t == nil {
		return 0
	}
	return int(unsafe.Sizeof(*t)) + t.soonest.bytes()
}

func (t *times) clone() *times {
	if t == nil {
		return nil
	}
	c := *t
	c.soonest = slices.Clone(t.soonest)
	return &c
}

// noteDeadline says that a page has lost one deadline and gained another. Either may be 0 for none.
func (d *Dict) noteDeadline(page int, lost, gained int64) {
	if lost != gained {
		d.changeTimes(page, lost, gained)
	}
}

func (d *Dict) changeTimes(page int, lost, gained int64) {
	if d.times == nil {
		d.times = &times{stale: noPage}
	}
	t := d.times
	if lost != 0 {
		t.count--
		if lost == t.soonest.at(page) && page != t.stale {
			d.refreshSoonest()
			t.stale = page
		}
	}
	if gained != 0 {
		t.count++
		t.latest = max(t.latest, gained)
		t.soonest.set(page, min(gained, t.soonest.at(page)))
	}
}

func (d *Dict) refreshSoonest() {
	t := d.times
	if t.stale == noPage {
		return
	}
	records, before, soonest := d.pages.table[t.stale].records, t.soonest.at(t.stale), int64(absent)
	for at := 0; at < len(records) && soonest != before; {
		f, end := measure(records, at)
		if deadline := deadlineOf(records, f, end); deadline != 0 {
			soonest = min(soonest, deadline)
		}
		at = end
	}
	t.soonest.set(t.stale, soonest)
	t.stale = noPage
}

func (d *Dict) dropUnusedTimes() {
	if d.times != nil && d.times.count == 0 {
		d.times = nil
	}
}

// Deadline implements shard.Deadlines.
func (d *Dict) Deadline(key []byte) (deadline int64) {
	if seg, i, _, found := d.find(key, d.hash(key)); found {
		_, _, deadline = d.pages.describe(seg.slot(i).address())
	}
	return deadline
}

// SetDeadline implements shard.Deadlines. The key must not point into the dictionary.
func (d *Dict) SetDeadline(key []byte, deadline int64) { d.swapDeadline(key, deadline) }

// ClearDeadline implements shard.Deadlines.
func (d *Dict) ClearDeadline(key []byte) (had bool) { return d.swapDeadline(key, 0) != 0 }

func (d *Dict) swapDeadline(key []byte, deadline int64) (old int64) {
	seg, i, value, found := d.find(key, d.hash(key))
	if !found {
		return 0
	}
	at := seg.slot(i).address()
	f, size, old := d.pages.describe(at)
	switch {
	case old == deadline:
	case f == timedPair:
		putDeadline(d.pages.editRecord(at, size), deadline)
		d.noteDeadline(at.page(), old, deadline)
		d.dropUnusedTimes()
	default:
		var space [maxSharedRecord]byte
		d.rewrite(seg, i, Entry{key, append(space[:0], value...), deadline}, true)
	}
	return old
}

// Timed implements shard.Deadlines.
func (d *Dict) Timed() int {
	if d.times == nil {
		return 0
	}
	return d.times.count
}

// Soonest implements shard.Deadlines.
func (d *Dict) Soonest() int64 {
	if d.times == nil {
		return absent
	}
	d.refreshSoonest()
	return d.times.soonest.least()
}

// Latest implements shard.Deadlines.
func (d *Dict) Latest() int64 {
	if d.times == nil {
		return 0
	}
	return d.times.latest
}

// Before implements shard.Deadlines.
func (d *Dict) Before(limit int64) iter.Seq2[[]byte, int64] {
	return func(yield func(key []byte, deadline int64) bool) {
		if d.times == nil {
			return
		}
		soonest := d.times.soonest
		for page := soonest.firstBelow(0, limit); page != noPage; page = soonest.firstBelow(page+1, limit) {
			records := d.pages.table[page].records
			for at := 0; at < len(records); {
				f, end := measure(records, at)
				if deadline := deadlineOf(records, f, end); deadline != 0 && deadline < limit {
					if key, _ := entryAt(records, at); !yield(key, deadline) {
						return
					}
				}
				at = end
			}
		}
	}
}
