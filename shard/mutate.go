package shard

import (
	"encoding/binary"
	"errors"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
)

const handleBytes = 4

// Touch notes that the value has changed. Every other changing method calls it;
// it is for changes made inside an Object, or in place in Bytes.
func (c *Cell) Touch() {
	if c.access&Write == 0 {
		panic("shard: a key that was opened for reading was changed")
	}
	c.changed = true
	if c.shard.counting.OnlyChanges && c.ref != 0 {
		c.rec.SetClock(c.shard.clock | reused)
	}
}

// Upgrade allows changes through a cell that was opened for reading.
func (c *Cell) Upgrade() {
	if c.access&(masked|partial) != 0 {
		c.shard.Open(c, c.db.number, c.key, c.hash, Write|Quiet)
		return
	}
	if c.access&Write == 0 {
		c.noteFeatures()
	}
	c.access |= Write
	if c.db == c.shard.unused {
		c.db = c.shard.use(int(c.number))
	}
	if c.shard.snapshot != nil && c.ref != 0 {
		c.shard.preserve(c.db, c.ref)
	}
}

// Writable reports whether the key was opened for writing.
func (c *Cell) Writable() bool { return c.access&Write != 0 }

// Changed reports whether the key has been changed since it was opened.
func (c *Cell) Changed() bool { return c.changed }

// Created reports whether the key exists, and did not when it was opened.
func (c *Cell) Created() bool { return c.ref != 0 && !c.existed }

// SetString makes the key a string with a deadline (0 for none), whatever it
// was. The value must not point into this key's own bytes. It goes in the record however
// long it is, so commands call str.Set.
func (c *Cell) SetString(value []byte, deadline int64) {
	copy(c.replace(String, 0, len(value), deadline), value)
}

// SetBytes replaces the value with a string or a packed collection of the cell's
// kind, and keeps the deadline. The value must not point into this key's own bytes.
func (c *Cell) SetBytes(value []byte) {
	copy(c.replace(c.kind, 0, len(value), c.Deadline()), value)
}

// SetObject replaces the value with a large collection of the cell's kind, and
// keeps the deadline. If the value is timed, it must be packed, and the object have its elements.
// Otherwise an object that is its own [Deadlines] may bring some.
func (c *Cell) SetObject(object Object) {
	if c.Timed() {
		c.convertTimed(object)
		return
	}
	c.setObject(c.kind, object, c.Deadline())
	if own, ok := object.(Deadlines); ok && own.Timed() > 0 {
		c.attachTimetable(newTimetable(c.kind, object), own.Soonest())
	}
}

// Replace makes an object the key's value, whatever that was, with a deadline (0 for none).
// If there is no memory for the record, it releases a LargeString.
func (c *Cell) Replace(kind Kind, object Object, deadline int64) {
	unstored, _ := object.(LargeString)
	defer func() {
		if unstored != nil {
			unstored.Release()
		}
	}()
	c.setObject(kind, object, deadline)
	unstored = nil
}

func (c *Cell) setObject(kind Kind, object Object, deadline int64) {
	value := c.replace(kind, record.Object, handleBytes, deadline)
	binary.LittleEndian.PutUint32(value, c.shard.objects.add(object))
}

// Splice replaces remove bytes of Bytes, from an offset on, with a gap of insert
// bytes, which it returns for the caller to fill. It creates a missing key. The value must not be an Object.
func (c *Cell) Splice(offset, remove, insert int) []byte {
	if c.ref == 0 {
		return c.replace(c.kind, 0, insert, 0)
	}
	old := c.rec.Value()
	head, tail := old[:offset], old[offset+remove:]
	return c.reshape(c.flags(), head, insert, tail, c.rec.Deadline())[offset : offset+insert]
}

// SetDeadline sets when an existing key expires, in Unix milliseconds; 0 is never.
func (c *Cell) SetDeadline(deadline int64) {
	c.reshape(c.flags(), c.rec.Value(), 0, nil, deadline)
}

// Delete removes the key, and reports whether it was there.
func (c *Cell) Delete() bool {
	if c.ref == 0 {
		return false
	}
	c.Touch()
	c.db.remove(c.hash, c.ref, c.rec)
	c.shard.free(c.ref, c.rec)
	c.ref, c.rec = 0, record.Record{}
	return true
}

// Reset deletes the key, so that its next change creates a value of the kind.
func (c *Cell) Reset(kind Kind) {
	c.Delete()
	c.kind = kind
}

// CopyFrom gives the key the value and deadline of another existing key, which
// may be in any shard that the caller holds.
func (c *Cell) CopyFrom(source *Cell) {
	if object := source.Object(); object != nil {
		c.Replace(source.kind, object.Clone(), source.Deadline())
	} else {
		copyRecord(c, source)
	}
	if source.Timed() {
		c.takeDeadlines(source, true)
	}
}

// MoveFrom is CopyFrom that deletes the source, and does not copy an Object.
func (c *Cell) MoveFrom(source *Cell) {
	if source.Object() != nil {
		moveObject(c, source)
	} else {
		copyRecord(c, source)
	}
	if source.Timed() {
		c.takeDeadlines(source, false)
	}
	if !c.shard.counting.OnlyChanges {
		c.rec.SetClock(source.rec.Clock())
	}
	source.Delete()
}

func copyRecord(to, from *Cell) {
	copy(to.replace(from.kind, 0, len(from.Bytes()), from.Deadline()), from.Bytes())
}

// moveObject leaves the source fit only to be deleted.
func moveObject(to, from *Cell) {
	to.setObject(from.kind, from.Object(), from.Deadline())
	if from.kind != String {
		return
	}
	objects, handle := &from.shard.objects, handleOf(from.rec)
	objects.takeString(handle)
	if value := objects.frozen[handle]; value != nil {
		delete(objects.frozen, handle)
		to.NoteFrozen(value)
	}
}

// Commit ends the change of a key. It deletes a value that has become empty,
// unless its kind may be empty, and reports that.
func (c *Cell) Commit() (emptied bool) {
	emptied = c.settle()
	if s := c.shard; s.arena.HasRetired() || s.objects.dropped != nil {
		unmap(s)
	}
	return emptied
}

// settle is Commit, but leaves the memory of replaced values mapped for whoever still reads it.
func (c *Cell) settle() (emptied bool) {
	s := c.shard
	if c.ref != 0 {
		size := len(c.rec.Value())
		length := size
		if c.rec.Flags()&record.Object != 0 {
			if c.kind == String {
				size = s.objects.measureString(handleOf(c.rec))
			} else {
				size = s.objects.measure(handleOf(c.rec))
			}
			length = c.Object().Len()
			if c.rec.Timed() {
				size += s.objects.measure(timetableHandle(c.rec))
			}
		} else if c.rec.Timed() {
			length = len(c.rec.TimedValue())
		}
		if length == 0 && !c.kind.MayBeEmpty() {
			emptied = c.Delete()
		} else if heavy := size >= HeavyBytes; heavy != (c.rec.Flags()&record.Heavy != 0) {
			c.rec.Toggle(record.Heavy)
			if heavy {
				s.Heavy.add(c.hash, 1)
			} else {
				s.Heavy.add(c.hash, -1)
			}
		}
	}
	if featureFuncs[c.kind] != nil || c.counted != 0 {
		c.countFeatures()
	}
	return emptied
}

// flags returns what a new record needs to replace the present one.
func (c *Cell) flags() record.Flags {
	flags := c.rec.Flags() | record.KindFlags(uint8(c.kind))
	if c.rec.Timed() {
		flags |= record.Timed
	}
	return flags
}

// replace gives the key a new value of n undefined bytes, and returns them.
func (c *Cell) replace(kind Kind, flags record.Flags, n int, deadline int64) []byte {
	flags |= record.KindFlags(uint8(kind)) | c.shard.mark
	hadObject, handle := false, uint32(0)
	if c.ref != 0 {
		flags |= c.rec.Flags() & record.Heavy
		hadObject = c.rec.Flags()&record.Object != 0
		if hadObject {
			handle = handleOf(c.rec)
		}
	}
	var value []byte
	if c.Timed() {
		value = c.reshapeUntimed(flags, nil, n, deadline)
	} else {
		value = c.reshape(flags, nil, n, nil, deadline)
	}
	if hadObject {
		c.shard.objects.remove(handle)
	}
	c.kind = kind
	return value
}

// reshape makes the record's value head, a gap, and tail, and returns it. Head
// and tail are the two ends of the present value, or empty. If the arena has no
// memory for it, nothing changes.
func (c *Cell) reshape(flags record.Flags, head []byte, gap int, tail []byte, deadline int64) []byte {
	s, length := c.shard, len(head)+gap+len(tail)
	if length > record.MaxBytes {
		panic(&arena.Exhausted{Bytes: length, Cause: errors.New("a value cannot exceed 4 GB")})
	}
	size := record.SizeFor(flags, len(c.key), length, deadline)
	if c.ref == 0 {
		c.db.Reserve(c.hash)
	} else if oldSize := c.rec.Size(); size-length == oldSize-len(c.rec.Value()) &&
		(deadline == 0) == (c.rec.Deadline() == 0) &&
		(size == oldSize || arena.Fit(size) == arena.Fit(oldSize) || length > gap && s.arena.Suits(c.ref, oldSize, size)) {
		c.Touch()
		if deadline != c.rec.Deadline() {
			c.db.Replace(c.hash, c.ref, c.ref, deadline)
		}
		c.rec.Init(flags, c.rec.Clock(), len(c.key), length, deadline)
		value := c.rec.Value()
		if len(tail) > 0 {
			copy(value[len(head)+gap:], tail)
		}
		return value
	}

	ref := s.arena.Alloc(size)
	c.Touch()
	rec := s.record(ref)
	rec.Init(flags, s.clock, len(c.key), length, deadline)
	copy(rec.Key(), c.key)
	value := rec.Value()
	if length > gap {
		copy(value, head)
		copy(value[len(head)+gap:], tail)
	}
	if c.ref == 0 {
		c.db.Insert(c.hash, ref, deadline)
	} else {
		rec.SetClock(c.rec.Clock())
		c.db.Replace(c.hash, c.ref, ref, deadline)
		if flags&record.Timed != 0 && c.rec.Timed() {
			c.db.timed.Replace(c.hash, c.ref, ref, c.rec.Soonest())
		}
		s.arena.Free(c.ref, c.rec.Size())
	}
	c.ref, c.rec = ref, rec
	return value
}
