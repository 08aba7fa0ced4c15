package shard

import (
	"bytes"
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
	"github.com/darterdb/darter/shard/table"
)

// Elements that are due follow the shard's ExpiryMode, as keys do. A timed record has a time before
// which none of its elements is due. Opening it after that time leads here, and so does active expiry.

const (
	// sliceElements is how many elements one slice of active expiry removes, and one report names.
	sliceElements = 256
	// lookupElements is how many a Lookup removes from a large value.
	lookupElements = 32
	// keyElements is the work of opening a key in active expiry, as a number of elements.
	keyElements = 2
)

// ExpiredElements reports elements that a shard has removed from a key because their time was up.
// It is valid only during the call that is given it.
type ExpiredElements struct {
	DB    int
	Key   []byte
	Kind  Kind
	Count int
	// Names may be empty if they were all that a large value had.
	Names [][]byte
	// Emptied says that the key has gone with them, and Active that no command had opened it.
	Emptied, Active bool
}

// elementExpiry is the state of active expiry of elements, and the scratch that all work on their deadlines shares.
type elementExpiry struct {
	expiryState
	report ExpiredElements
	cell   Cell
	// These are scratch: the bytes of the report's names, a key, and a packed value.
	names, key, packed []byte
	name               []byte // see ownCopy
}

func (e *elementExpiry) addName(name []byte) {
	start := len(e.names)
	e.names = append(e.names, name...)
	e.report.Names = append(e.report.Names, e.names[start:])
}

func (e *elementExpiry) reset() {
	if cap(e.names)+cap(e.key)+cap(e.packed) > maxScratchBytes {
		e.names, e.key, e.packed, e.report = nil, nil, nil, ExpiredElements{}
	}
	e.names = e.names[:0]
	e.report = ExpiredElements{Names: e.report.Names[:0]}
}

// settleElements ends the opening of a timed key that may have overdue elements.
func (c *Cell) settleElements(db int) {
	s := c.shard
	mayRemove := s.Expiry == Remove && !s.imported(c.ref) || c.access&(Write|Source) != 0
	switch {
	case s.Expiry == Keep:
		c.reveal()
	case c.access&(Lookup|Write|Source) == Lookup && c.Object() != nil:
		if mayRemove {
			c.expireElements(db, lookupElements, false)
		}
		if c.Timed() && c.rec.Soonest() < s.now {
			c.access |= masked
		}
	case mayRemove:
		for c.Timed() && c.rec.Soonest() < s.now {
			c.expireElements(db, sliceElements, false)
		}
	case c.Object() != nil:
		c.hideLarge()
	default:
		c.hidePacked()
	}
	if c.ref == 0 {
		c.kind, c.existed = None, false
	}
}

// Masks reports whether an element that is in the value must count as missing. Only a Lookup leaves any such.
func (c *Cell) Masks(name []byte) bool { return c.access&masked != 0 && c.isOverdue(name) }

func (c *Cell) isOverdue(name []byte) bool {
	deadline := c.ElementDeadline(name)
	return deadline != 0 && deadline < c.shard.now
}

// expireElements removes overdue elements, reports them, and returns how many they were. The
// limit is for a large value. The cell is left as if the key had been opened afterwards.
func (c *Cell) expireElements(db, limit int, active bool) (removed int) {
	s, e := c.shard, &c.shard.elements
	c.reveal()
	if soonest := c.SoonestElementDeadline(); soonest >= s.now {
		c.setSoonest(soonest)
		return 0
	}
	access := c.access
	c.Upgrade()
	e.reset()
	if c.Object() != nil {
		removed = e.removeLarge(c, limit)
	} else {
		removed = e.removePacked(c)
	}
	c.settle()
	if c.Timed() {
		c.setSoonest(c.SoonestElementDeadline())
	}
	c.access, c.changed = access, false
	e.report = ExpiredElements{DB: db, Key: c.key, Kind: c.kind, Count: removed, Names: e.report.Names, Emptied: c.ref == 0, Active: active}
	s.options.ExpiredElements(&e.report)
	e.reset()
	return removed
}

func (e *elementExpiry) removeLarge(c *Cell, limit int) (removed int) {
	t, collection := c.timetable(), c.Object().(Collection)
	length := collection.Len()
	if t.Timed() == length && t.Latest() < c.shard.now && !c.shard.options.WantsNames() {
		c.Delete()
		return length
	}
	for name := range t.Before(c.shard.now) {
		if len(e.report.Names) == limit || len(e.names) > maxScratchBytes/2 {
			break
		}
		e.addName(name)
	}
	c.Touch()
	for _, name := range e.report.Names {
		collection.Delete(name)
		c.ClearElementDeadline(name)
	}
	// Only a large value can mask the elements that are still overdue.
	if repacked, ok := elementsOf[c.kind].(RepackedElements); ok && t.Soonest() >= c.shard.now {
		repacked.Repack(c)
	}
	return len(e.report.Names)
}

func (e *elementExpiry) removePacked(c *Cell) (removed int) {
	for name, deadline := range c.ElementDeadlines(0) {
		if deadline < c.shard.now {
			e.addName(name)
		}
	}
	if live, timed := c.withoutOverdue(); timed {
		copy(c.reshape(c.flags(), nil, len(live), nil, c.rec.Deadline()), live)
	} else {
		c.SetBytes(live)
	}
	return len(e.report.Names)
}

// withoutOverdue returns what follows the key in the record of a packed value, less
// the overdue elements, and whether that record is timed. The bytes are scratch.
func (c *Cell) withoutOverdue() (live []byte, timed bool) {
	e, deadlines := &c.shard.elements, c.deadlineArray()
	keep := func(rank int) bool { return deadlines.at(rank) == 0 || deadlines.at(rank) >= c.shard.now }
	e.packed = elementsOf[c.kind].AppendKept(e.packed[:0], c.Bytes(), keep)
	valueBytes := len(e.packed)
	for rank := range deadlines.len() {
		if keep(rank) {
			e.packed = append(e.packed, deadlines[rank*deadlineBytes:][:deadlineBytes]...)
		}
	}
	kept := deadlineArray(e.packed[valueBytes:])
	size := kept.used() * deadlineBytes
	if size == 0 {
		return e.packed[:valueBytes], false
	}
	e.packed = record.AppendFooter(e.packed[:valueBytes+size], size, kept.soonest())
	return e.packed, true
}

// hidePacked points the cell at a copy of its record, on the Go heap, that lacks the overdue elements.
func (c *Cell) hidePacked() {
	if soonest := c.deadlineArray().soonest(); soonest >= c.shard.now {
		c.setSoonest(soonest)
		return
	}
	defer c.shard.elements.reset()
	c.access |= partial
	live, timed := c.withoutOverdue()
	if len(live) == 0 {
		c.ref, c.rec = 0, record.Record{}
		return
	}
	flags := c.flags()
	if !timed {
		flags &^= record.Timed
	}
	words := make([]uint64, record.SizeFor(flags, len(c.key), len(live), c.rec.Deadline())/8+1)
	view := record.At(unsafe.Pointer(&words[0]))
	view.Init(flags, c.rec.Clock(), len(c.key), len(live), c.rec.Deadline())
	copy(view.Value(), live)
	c.rec = view
}

// hideLarge sets the overdue elements aside, since a copy would take time for all the others too.
func (c *Cell) hideLarge() {
	s, t, collection := c.shard, c.timetable(), c.Object().(Collection)
	if t.Soonest() < s.now && s.snapshot != nil {
		s.preserve(c.db, c.ref)
	}
	before := len(t.hidden)
	for name, deadline := range t.Before(s.now) {
		payload, _ := collection.Get(name)
		t.hidden = append(t.hidden, hiddenElement{bytes.Clone(name), bytes.Clone(payload), deadline})
	}
	for _, element := range t.hidden[before:] {
		collection.Delete(element.name)
		t.ClearDeadline(element.name)
	}
	if len(t.hidden) == 0 {
		c.setSoonest(t.Soonest())
		return
	}
	// Every later opening has to come here, even if the clock is set back.
	c.rec.SetSoonest(1)
	c.access |= partial
	if collection.Len() == 0 {
		c.ref, c.rec = 0, record.Record{}
	}
}

// reveal undoes hideLarge.
func (c *Cell) reveal() {
	t := c.timetable()
	if t == nil || t.hidden == nil {
		return
	}
	collection := c.Object().(Collection)
	for _, element := range t.hidden {
		collection.Set(element.name, element.payload)
		t.SetDeadline(element.name, element.deadline)
	}
	t.hidden = nil
}

// nextDatabase returns one that has a pass under way or elements due, or nil.
func (e *elementExpiry) nextDatabase(s *Shard) *database {
	if s.Expiry != Remove || s.LazyExpiry {
		return nil
	}
	e.earn(s.now)
	for i := 0; i < len(s.used) && e.credit > 0; i++ {
		d := s.used[(e.next+i)%len(s.used)]
		if d.timed != nil && d.timed.Len() > 0 && (d.timedAt != 0 || d.timed.Soonest() < s.now) {
			return d
		}
	}
	return nil
}

// expireSlice removes about sliceElements overdue elements. The next pass finds those that it leaves.
func (e *elementExpiry) expireSlice(s *Shard, d *database) {
	e.next = d.index + 1
	if d.timedAt == 0 {
		d.timed.ResetSoonest()
	}
	for work, left := 0, sliceElements; work < 512 && left > 0 && d.timedAt != table.End; work++ {
		var read int
		s.refs, d.timedAt, read = d.timed.Due(s.refs[:0], d.timedAt, s.now)
		s.refs = slices.DeleteFunc(s.refs, s.imported)
		e.credit -= int64(read + 1)
		work += read
		for _, ref := range s.refs {
			if left <= 0 {
				// This has the segment read again, and so stands for its other keys too.
				d.timed.Replace(s.options.Seed.Hash(s.record(ref).Key()), ref, ref, s.record(ref).Soonest())
				break
			}
			removed := e.expireKey(s, d, ref, left)
			left -= min(removed, left) + keyElements
			e.credit += int64(min(removed, sliceElements)*expiryReward + keyElements)
		}
	}
	d.timedAt %= table.End
}

func (e *elementExpiry) expireKey(s *Shard, d *database, ref arena.Ref, limit int) (removed int) {
	rec := s.record(ref)
	hash := s.options.Seed.Hash(rec.Key())
	if !s.alive(rec) {
		s.drop(d.number, hash, ref, s.options.Expired)
		return 1
	}
	e.key = append(e.key[:0], rec.Key()...) // since the record may move
	e.cell = Cell{rec: rec, ref: ref, kind: Kind(rec.Kind()), existed: true, hash: hash, key: e.key, db: d, shard: s}
	removed = e.cell.expireElements(d.number, limit, true)
	e.cell = Cell{}
	return removed
}
