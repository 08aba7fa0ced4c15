package rdb

import (
	"math"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/hash"
)

// A hash whose fields may expire has one of these layouts:
//
//	typeTimedHash           the soonest deadline, a count, then for each field: 0 or one more than
//	                        the time from the soonest deadline to its own, the field, the value
//	typeTimedHashDraft      a count, then for each field: 0 or its deadline, the field, the value
//	typeTimedListpack       the soonest deadline, and a listpack of field, value, and 0 or a deadline
//	typeTimedListpackDraft  only the listpack
//	typeValkeyTimedHash     a count, then for each field: the field, the value, and -1 or its deadline
const (
	typeValkeyTimedHash = OfValkey | 22
	valkeyNoDeadline    = math.MaxUint64
)

// HashCodec saves and loads hashes.
var HashCodec = Codec{
	Rewrite: rewriteHash,

	Reads: []Type{
		typeHash, typeHashZipmap, typeHashZiplist, typeHashListpack,
		typeTimedHash, typeTimedHashDraft, typeTimedListpack, typeTimedListpackDraft, typeValkeyTimedHash,
	},
	Writes: hashLayout,
	Save:   saveHash, Freeze: freezeHash, Skip: skipHash, Load: loadHash, Store: StoreDraft, Digest: digestHash,
}

func hashLayout(cell *shard.Cell, f Format) Type {
	switch {
	case !cell.Timed():
		return typeHash
	case f.Dialect() == Valkey:
		return typeValkeyTimedHash
	}
	return typeTimedHash
}

func (e *Encoder) pair(field, value []byte) {
	e.String(field)
	e.String(value)
}

func saveHash(e *Encoder, cell *shard.Cell) Steps {
	if cell.Timed() {
		return saveTimedHash(e, cell)
	}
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

func saveTimedHash(e *Encoder, cell *shard.Cell) Steps {
	h, soonest := hash.Of(cell, hash.Limits{}), min(cell.SoonestElementDeadline(), shard.MaxElementDeadline)
	if e.Format.Dialect() == Redis {
		e.Fixed(uint64(soonest))
	}
	e.Count(h.Len())
	if cell.Object() == nil {
		rank := 0
		for field, value := range h.All() {
			e.timedPair(field, value, cell.DeadlineAt(rank), soonest)
			rank++
		}
		return nil
	}
	var at uint64
	return func() bool {
		at = h.Scan(at, stepElements, func(field, value []byte) { e.timedPair(field, value, cell.ElementDeadline(field), soonest) })
		return at == 0
	}
}

func freezeHash(cell *shard.Cell, pieces *frozen.Value, f Format) func(*Encoder) {
	h := hash.Of(cell, hash.Limits{})
	length, fields := h.Len(), h.Freeze(pieces)
	if !cell.Timed() {
		return func(e *Encoder) {
			e.Count(length)
			for field := range fields.Drain {
				e.pair(field.Key, field.Value)
			}
		}
	}
	soonest := cell.SoonestElementDeadline()
	return func(e *Encoder) {
		if f.Dialect() == Redis {
			e.Fixed(uint64(soonest))
		}
		e.Count(length)
		for field := range fields.Drain {
			e.timedPair(field.Key, field.Value, field.Deadline, soonest)
		}
	}
}

func (e *Encoder) timedPair(field, value []byte, deadline, soonest int64) {
	switch isRedis := e.Format.Dialect() == Redis; {
	case isRedis && deadline == 0:
		e.Length(0)
		e.pair(field, value)
	case isRedis:
		e.Length(uint64(deadline - soonest + 1))
		e.pair(field, value)
	case deadline == 0:
		e.pair(field, value)
		e.Fixed(valkeyNoDeadline)
	default:
		e.pair(field, value)
		e.Fixed(uint64(deadline))
	}
}

// isPlainHash reports whether a layout has a count and then the fields, and not a pack.
func isPlainHash(t Type) bool {
	return t == typeHash || t == typeTimedHash || t == typeTimedHashDraft || t == typeValkeyTimedHash
}

func skipHash(c *Cursor, t Type) {
	if t == typeTimedHash || t == typeTimedListpack {
		c.Take(8)
	}
	if !isPlainHash(t) {
		c.SkipString()
		return
	}
	for range c.Length() {
		if t == typeTimedHash || t == typeTimedHashDraft {
			c.Length()
		}
		c.SkipString()
		c.SkipString()
		if t == typeValkeyTimedHash {
			c.Take(8)
		}
	}
}

// walkPlainHash visits each field and then its value. After those of a field that expires it calls expires.
func (d *Decoder) walkPlainHash(t Type, visit func([]byte), expires func(deadline int64)) {
	const latest = shard.MaxElementDeadline
	origin := int64(0)
	if t == typeTimedHash {
		origin = min(d.in.Int(8), latest) - 1
	}
	for range d.in.Length() {
		var offset uint64
		if t == typeTimedHash || t == typeTimedHashDraft {
			offset = d.in.Length()
		}
		visit(d.NextString())
		visit(d.NextString())
		if offset != 0 {
			expires(origin + int64(min(offset, latest)))
		}
		if t != typeValkeyTimedHash {
			continue
		}
		if deadline := d.in.Int(8); uint64(deadline) != valkeyNoDeadline {
			expires(deadline)
		}
	}
}

func loadHash(d *Decoder, t Type) int {
	h := hash.Of(&d.draft, LimitsOf[hash.Limits](d))
	add := func(element []byte) {
		if d.completesPair(element) {
			requireNew(h.Update(d.first, element), d.first)
		}
	}
	d.walkHash(t, add, func(deadline int64) { d.noteDeadline(d.first, deadline) })
	return d.pairs()
}

// walkHash is walkPlainHash for any layout.
func (d *Decoder) walkHash(t Type, add func([]byte), expires func(deadline int64)) {
	switch t {
	case typeHashZipmap:
		walkZipmap(d.nextPack(), &d.scratch, add)
	case typeHashZiplist:
		walkZiplist(d.nextPack(), &d.scratch, add)
	case typeHashListpack:
		walkListpack(d.nextPack(), &d.scratch, add)
	case typeTimedListpack:
		d.in.Take(8)
		walkTimedListpack(d.nextPack(), &d.scratch, add, expires)
	case typeTimedListpackDraft:
		walkTimedListpack(d.nextPack(), &d.scratch, add, expires)
	default:
		d.walkPlainHash(t, add, expires)
	}
}

// walkTimedListpack is walkPlainHash for a listpack.
func walkTimedListpack(data []byte, r *scratch, visit func([]byte), expires func(deadline int64)) {
	for p := openListpack(data); p.more(); {
		visit(p.text(r))
		visit(p.text(r))
		if deadline := p.integer(); deadline != 0 {
			expires(deadline)
		}
	}
}

func digestHash(g *Digester, d *Decoder, t Type) (unordered uint64) {
	if t != typeTimedHash && t != typeValkeyTimedHash {
		requireWritten(t, typeHash)
	}
	// A field's digest ends where the next field starts, since a deadline may follow its value.
	strings := 0
	d.walkPlainHash(t, func(text []byte) {
		if strings > 0 && strings%2 == 0 {
			unordered += g.Finish()
		}
		strings++
		g.Text(text)
	}, func(deadline int64) { g.Numbers(uint64(deadline)) })
	if strings > 0 {
		unordered += g.Finish()
	}
	return unordered
}
