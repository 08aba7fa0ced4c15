package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/set"
)

// SetCodec saves and loads sets.
var SetCodec = Codec{
	Rewrite: rewriteSet,

	Reads:  []Type{typeSet, typeIntset, typeSetListpack},
	Writes: Always(typeSet),
	Save:   saveSet, Skip: skipSet, Load: loadSet, Store: StoreDraft, Digest: digestSet,
}

func saveSet(e *Encoder, cell *shard.Cell) Steps {
	s := set.Of(cell, set.Limits{})
	e.Count(s.Len())
	if cell.Object() == nil {
		s.Scan(0, 0, e.String)
		return e.withMemberDeadlines(cell, nil)
	}
	var at uint64
	return e.withMemberDeadlines(cell, func() bool {
		at = s.Scan(at, stepElements, e.String)
		return at == 0
	})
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
