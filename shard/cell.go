package shard

import (
	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
)

// Access says why a key is opened.
type Access uint8

const (
	// Read counts as a use of the key.
	Read Access = 0
	// Write allows changes, and obliges the caller to Commit.
	Write Access = 1
	// Quiet, alone or with Write, leaves the key's access clock alone.
	Quiet Access = 2
	// Source is for a read that a write may depend on. It removes an overdue key even
	// under Hide, as Write does, since a replay of the write would find the key alive.
	Source Access = 4
	// Lookup is for a read of only some elements, by name. A large value may then keep
	// overdue elements, so that the read is quick however many there are. See Masks.
	Lookup Access = 8

	// Open adds these: the value has overdue elements, or the cell shows it without them.
	masked  Access = 16
	partial Access = 32
)

// Cell is an open key, which need not exist. It is valid until the key is
// changed through another cell, or the shard does background work.
//
// Slices that a cell returns point into the arena. They are valid until the
// cell's next change, and must not be written to unless a method says so.
type Cell struct {
	rec     record.Record
	ref     arena.Ref
	kind    Kind
	access  Access
	changed bool
	existed bool
	counted Features // what the database counts the key for, if it may change
	number  uint16   // of its database, but only if that is not in use
	hash    uint64
	key     []byte
	db      *database
	shard   *Shard
}

// Open points a cell at a key. The cell keeps the key slice.
func (s *Shard) Open(c *Cell, db int, key []byte, hash uint64, access Access) {
	d := s.inUse(db)
	if d == nil {
		d = s.openUnused(c, db, access)
	}
	ref, rec := d.Find(key, hash)
	kind := None
	if ref != 0 {
		if deadline := rec.Deadline(); deadline != 0 && deadline < s.now && s.overdue(db, hash, ref, access) {
			ref, rec = 0, record.Record{}
		} else {
			kind = Kind(rec.Kind())
			switch {
			case access&Quiet != 0:
			case s.datesUses:
				rec.SetClock(s.clock | reused)
			case s.counting.On:
				s.countUse(rec)
			}
		}
	}
	if access&Write != 0 && s.snapshot != nil && ref != 0 {
		s.preserve(d, ref)
	}
	c.rec = rec
	c.ref = ref
	c.kind = kind
	c.access = access
	c.changed = false
	c.existed = ref != 0
	c.hash = hash
	c.key = key
	c.db = d
	c.shard = s
	c.counted = 0
	if access&Write != 0 {
		c.noteFeatures()
	}
	if ref != 0 && rec.Timed() && rec.Soonest() < s.now {
		c.settleElements(db)
	}
}

// openUnused puts a database in use only for a write, so that reads leave nothing behind.
func (s *Shard) openUnused(c *Cell, db int, access Access) *database {
	if access&Write != 0 {
		return s.use(db)
	}
	c.number = uint16(db)
	return s.unused
}

// Key returns the key.
func (c *Cell) Key() []byte { return c.key }

// Exists reports whether the key is there.
func (c *Cell) Exists() bool { return c.ref != 0 }

// Kind returns the kind of the value. For a missing key it is None, or the kind
// that Reset or Expect gave it.
func (c *Cell) Kind() Kind { return c.kind }

// Expect reports whether the key is missing or has the kind. A missing key takes
// the kind, so that its first change creates such a value.
func (c *Cell) Expect(kind Kind) bool {
	if c.ref == 0 {
		c.kind = kind
	}
	return c.kind == kind
}

// Bytes returns a string or a packed collection. It is nil for a missing key or a large
// collection. A string is changed through package str.
func (c *Cell) Bytes() []byte {
	if c.ref == 0 {
		return nil
	}
	if c.rec.Flags()&record.Object != 0 {
		if c.kind != String {
			return nil
		}
		return c.Object().(LargeString).Contents()
	}
	if c.rec.Timed() {
		return c.rec.TimedValue()
	}
	return c.rec.Value()
}

// Object returns a large collection or a LargeString, or nil. Whoever changes it calls Touch.
func (c *Cell) Object() Object {
	if c.ref == 0 || c.rec.Flags()&record.Object == 0 {
		return nil
	}
	return c.shard.objects.slots[handleOf(c.rec)].object
}

// Deadline returns when the key expires in Unix milliseconds, or 0 for never.
func (c *Cell) Deadline() int64 {
	if c.ref == 0 {
		return 0
	}
	return c.rec.Deadline()
}

// Size returns the memory that an existing key and its value take.
func (c *Cell) Size() int {
	size := arena.Fit(c.rec.Size())
	if object := c.Object(); object != nil {
		size += object.Bytes()
	}
	if t := c.timetable(); t != nil {
		size += t.Bytes()
	}
	return size
}

// Room returns by how many bytes an existing key's packed value can grow without taking more memory.
// It leaves room for a deadline.
func (c *Cell) Room() int {
	const deadlineBytes = 8
	size := c.rec.Size()
	room := arena.Fit(size) - size
	if c.rec.Deadline() == 0 {
		room -= deadlineBytes
	}
	return max(room, 0)
}
