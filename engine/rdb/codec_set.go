package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/set"
)

// SetCodec saves and loads sets.
var SetCodec = Codec{
	Rewrite: rewriteSet,

	Reads:  []Type{typeSet, typeIntset, typeSetListpack},
	Writes: Always(typeSet),
	Save:   saveSet, Freeze: freezeSet, Skip: skipSet, Load: loadSet, Store: StoreDraft, Digest: digestSet,
}

func saveSet(e *Encoder, cell *shard.Cell) Steps {
	s := set.Of(cell, set.Limits{})
	e.Count(s.Len())
	if cell.Object() == nil {
		s.Scan(0, 0, e.String)
		return e.withMemberDeadlines(cell, nil)
	}
	var at uint64
	members := func() bool {
		at = s.Scan(at, stepElements, e.String)
		return at == 0
	}
	if !cell.Timed() {
		return members
	}
	deadlines := deadlineFields{e: e}
	return chain(members, func() bool {
		at = s.Scan(at, stepElements, func(member []byte) { deadlines.add(member, cell.ElementDeadline(member)) })
		if at == 0 {
			deadlines.flush()
		}
		return at == 0
	})
}

func freezeSet(cell *shard.Cell, pieces *frozen.Value, _ Format) func(*Encoder) {
	s := set.Of(cell, set.Limits{})
	length, members, timed := s.Len(), s.Freeze(pieces), cell.Timed()
	return func(e *Encoder) {
		e.Count(length)
		if !timed {
			for member := range members.Drain {
				e.String(member.Key)
			}
			return
		}
		for member := range members.Peek {
			e.String(member.Key)
		}
		deadlines := deadlineFields{e: e}
		for member := range members.Drain {
			deadlines.add(member.Key, member.Deadline)
		}
		deadlines.flush()
	}
}

func skipSet(c *Cursor, t Type) {
	if t != typeSet {
		c.SkipString()
		return
	}
	for range c.Length() {
		c.SkipString()
	}
	skipMemberDeadlines(c)
}

func loadSet(d *Decoder, t Type) int {
	s := set.Of(&d.draft, LimitsOf[set.Limits](d))
	add := func(member []byte) {
		d.count++
		requireNew(s.Add(member), member)
	}
	switch t {
	case typeSet:
		for range d.in.Length() {
			add(d.NextString())
		}
		d.loadMemberDeadlines(s.Has)
	case typeIntset:
		walkIntset(d.nextPack(), &d.scratch, add)
	case typeSetListpack:
		walkListpack(d.nextPack(), &d.scratch, add)
	}
	return d.count
}

func digestSet(g *Digester, d *Decoder, t Type) (unordered uint64) {
	requireWritten(t, typeSet)
	for range d.in.Length() {
		g.Text(d.NextString())
		unordered += g.Finish()
	}
	return unordered + digestMemberDeadlines(g, d)
}
