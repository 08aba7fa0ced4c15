package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
)

// HashCodec saves and loads hashes.
var HashCodec = Codec{
	Reads: []Type{
		typeHash, typeHashZipmap, typeHashZiplist, typeHashListpack,
		typeTimedHash, typeTimedHashDraft, typeTimedListpack, typeTimedListpackDraft,
	},
	Writes: Always(typeHash),
	Save:   saveHash, Skip: skipHash, Load: loadHash, Store: StoreDraft, Digest: digestHash,
}

const errFieldDeadline = UnsupportedError("a hash whose fields expire")

func (e *Encoder) pair(field, value []byte) {
	e.String(field)
	e.String(value)
}

func saveHash(e *Encoder, cell *shard.Cell) Steps {
	h := hash.Of(cell, hash.Limits{})
	e.Count(h.Len())
	if cell.Object() == nil {
		h.Scan(0, 0, e.pair)
		return nil
	}
	var at uint64
	return func() bool {
		at = h.Scan(at, stepElements, e.pair)
		return at == 0
	}
}

// skipEarliestDeadline passes over the time that starts some layouts of a hash whose fields may expire.
func skipEarliestDeadline(c *Cursor, t Type) {
	if t == typeTimedHash || t == typeTimedListpack {
		c.Take(8)
	}
}

func skipHash(c *Cursor, t Type) {
	skipEarliestDeadline(c, t)
	if t != typeHash && t != typeTimedHash && t != typeTimedHashDraft {
		c.SkipString()
		return
	}
	for range c.Length() {
		if t != typeHash {
			c.Length()
		}
		c.SkipString()
		c.SkipString()
	}
}

func loadHash(d *Decoder, t Type) int {
	h := hash.Of(&d.draft, LimitsOf[hash.Limits](d))
	add := func(element []byte) {
		if d.completesPair(element) {
			requireNew(h.Set(d.first, element), d.first)
		}
	}
	skipEarliestDeadline(&d.in, t)
	switch t {
	case typeHash, typeTimedHash, typeTimedHashDraft:
		for range d.in.Length() {
			if t != typeHash && d.in.Length() != 0 {
				fail(errFieldDeadline)
			}
			add(d.NextString())
			add(d.NextString())
		}
	case typeHashZipmap:
		walkZipmap(d.nextPack(), &d.scratch, add)
	case typeHashZiplist:
		walkZiplist(d.nextPack(), &d.scratch, add)
	case typeHashListpack:
		walkListpack(d.nextPack(), &d.scratch, add)
	case typeTimedListpack, typeTimedListpackDraft:
		walkTimedListpack(d.nextPack(), &d.scratch, add)
	}
	return d.pairs()
}

// walkTimedListpack visits a hash that has a deadline after each value, if none is set.
func walkTimedListpack(data []byte, r *scratch, visit func([]byte)) {
	for p := openListpack(data); p.more(); {
		visit(p.text(r))
		visit(p.text(r))
		if p.integer() != 0 {
			fail(errFieldDeadline)
		}
	}
}

func digestHash(g *Digester, d *Decoder, t Type) (unordered uint64) {
	requireWritten(t, typeHash)
	for range d.in.Length() {
		g.Text(d.NextString())
		g.Text(d.NextString())
		unordered += g.Finish()
	}
	return unordered
}
