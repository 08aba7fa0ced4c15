package rdb

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/packed"
)

// memberDeadlinesField starts each of the auxiliary fields that may follow a set or a sorted set. Its value has, for some
// of the members, a length as a varint, the member, and its deadline in Unix milliseconds as 8 little-endian bytes.
const memberDeadlinesField = "\xfa\x17darter-member-deadlines"

// membersPerField is the most members that one such field names. It is a step's worth, which compresses well.
const membersPerField = 4 * stepElements

// deadlineFields gathers members into the fields that carry their deadlines.
type deadlineFields struct {
	e       *Encoder
	list    []byte
	members int
}

// add leaves out a member whose deadline is 0.
func (f *deadlineFields) add(member []byte, deadline int64) {
	f.e.read += len(member)
	if deadline == 0 {
		return
	}
	f.list = binary.LittleEndian.AppendUint64(packed.Append(f.list, member), uint64(deadline))
	f.members++
	if f.members == membersPerField || len(f.list) > SliceBytes {
		f.flush()
	}
}

func (f *deadlineFields) flush() {
	if f.members > 0 {
		f.e.Buf = append(f.e.Buf, memberDeadlinesField...)
		f.e.String(f.list)
	}
	f.list, f.members = f.list[:0], 0
}

// withMemberDeadlines returns the steps that append the rest of a value, and then the deadlines of its members.
func (e *Encoder) withMemberDeadlines(cell *shard.Cell, rest Steps) Steps {
	if !cell.Timed() {
		return rest
	}
	fields, saved := deadlineFields{e: e}, 0
	// Each step appends one field.
	deadlines := Steps(func() (done bool) {
		for member, deadline := range cell.ElementDeadlines(saved) {
			saved++
			fields.add(member, deadline)
			if fields.members == 0 {
				return false
			}
		}
		fields.flush()
		return true
	})
	if rest == nil {
		deadlines.Finish()
		return nil
	}
	return chain(rest, deadlines)
}

func skipMemberDeadlines(c *Cursor) {
	for c.skipPrefix(memberDeadlinesField) {
		c.SkipString()
	}
}

// eachMemberDeadline reads the fields that follow a value.
func (d *Decoder) eachMemberDeadline(visit func(member []byte, deadline int64)) {
	for d.in.skipPrefix(memberDeadlinesField) {
		for list := (Cursor{data: d.nextPack()}); !list.done(); {
			length, size := binary.Uvarint(list.data[list.at:])
			if size <= 0 {
				Failf("the deadlines of members are damaged")
			}
			list.at += size
			member := list.Take(length)
			visit(member, list.Int(8))
		}
	}
}

func (d *Decoder) loadMemberDeadlines(isMember func([]byte) bool) {
	d.eachMemberDeadline(func(member []byte, deadline int64) {
		if !isMember(member) {
			Failf("%.100q has a deadline, but is not a member", member)
		}
		d.noteDeadline(member, deadline)
	})
}

func digestMemberDeadlines(g *Digester, d *Decoder) (unordered uint64) {
	d.eachMemberDeadline(func(member []byte, deadline int64) {
		g.Numbers(uint64(deadline))
		g.Text(member)
		unordered += g.Finish()
	})
	return unordered
}

// maxListedBytes of names and deadlines may wait for the value to be stored.
const maxListedBytes = 8 << 10

// noteDeadline keeps the deadline of an element until the value is stored. Valkey allows later ones than darter.
func (d *Decoder) noteDeadline(name []byte, deadline int64) {
	if deadline < 0 {
		Failf("%.100q has the deadline %d", name, deadline)
	}
	deadline = min(max(deadline, 1), shard.MaxElementDeadline)
	if large, ok := d.draft.Object().(shard.Deadlines); ok {
		large.SetDeadline(name, deadline)
		return
	}
	if d.manyDeadlines == nil && len(d.deadlines) > maxListedBytes {
		d.manyDeadlines = shard.NewDeadlines(d.codec.kind)
		if d.manyDeadlines != nil {
			d.eachListedDeadline(d.manyDeadlines.SetDeadline)
		}
	}
	if d.manyDeadlines != nil {
		d.manyDeadlines.SetDeadline(name, deadline)
		return
	}
	d.deadlines = binary.LittleEndian.AppendUint64(packed.Append(d.deadlines, name), uint64(deadline))
}

// timed reports whether any element of the value has a deadline.
func (d *Decoder) timed() bool {
	large, ok := d.draft.Object().(shard.Deadlines)
	return len(d.deadlines) > 0 || ok && large.Timed() > 0
}

func (d *Decoder) eachListedDeadline(visit func(name []byte, deadline int64)) {
	for at := 0; at < len(d.deadlines); at += 8 {
		var name []byte
		name, at = packed.Next(d.deadlines, at)
		visit(name, int64(binary.LittleEndian.Uint64(d.deadlines[at:])))
	}
}

func (d *Decoder) storeElementDeadlines(cell *shard.Cell) {
	if d.manyDeadlines != nil {
		shard.AdoptDeadlines(cell, d.manyDeadlines)
		d.manyDeadlines = nil
		return
	}
	d.eachListedDeadline(cell.SetElementDeadline)
}
