package rdb

import (
	"math"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/zset"
)

// ZSetCodec saves and loads sorted sets.
var ZSetCodec = Codec{
	Rewrite: rewriteZSet,

	Reads:  []Type{typeZSet, typeZSetText, typeZSetZiplist, typeZSetListpack},
	Writes: Always(typeZSet),
	Save:   saveZSet, Freeze: freezeZSet, Skip: skipZSet, Load: loadZSet, Store: storeZSet, Digest: digestZSet,
}

// saveZSet writes a skiplist from the top down, which is the quickest for Redis to load.
func saveZSet(e *Encoder, cell *shard.Cell) Steps {
	z := zset.Of(cell, zset.Limits{})
	e.Count(z.Len())
	if cell.Object() == nil {
		e.scored(z, zset.Span{To: z.Len()}, zset.IsSkiplist(cell))
		return e.withMemberDeadlines(cell, nil)
	}
	left := z.Len()
	return e.withMemberDeadlines(cell, func() bool {
		span := zset.Span{From: max(left-stepElements, 0), To: left}
		e.scored(z, span, true)
		left = span.From
		return left == 0
	})
}

func freezeZSet(cell *shard.Cell, pieces *frozen.Value, _ Format) func(*Encoder) {
	z := zset.Of(cell, zset.Limits{})
	length, members := z.Len(), z.Freeze(pieces)
	deadlines := cell.FreezeElementDeadlines(pieces)
	return func(e *Encoder) {
		e.Count(length)
		for member, score := range members {
			e.String(member)
			e.Fixed(math.Float64bits(score))
		}
		fields := deadlineFields{e: e}
		for member, deadline := range deadlines {
			fields.add(member, deadline)
		}
		fields.flush()
	}
}

func (e *Encoder) scored(z zset.ZSet, span zset.Span, reverse bool) {
	for member, score := range z.Range(span, reverse) {
		e.String(member)
		e.Fixed(math.Float64bits(score))
	}
}

func skipZSet(c *Cursor, t Type) {
	if t != typeZSet && t != typeZSetText {
		c.SkipString()
		return
	}
	for range c.Length() {
		c.SkipString()
		if t == typeZSet {
			c.Take(8)
		} else {
			c.scoreText()
		}
	}
	if t == typeZSet {
		skipMemberDeadlines(c)
	}
}

func loadZSet(d *Decoder, t Type) int {
	d.sorted.Reset()
	switch t {
	case typeZSet:
		for range d.in.Length() {
			d.count += 2
			d.addScored(d.NextString(), math.Float64frombits(uint64(d.in.Int(8))))
		}
	case typeZSetText:
		for range d.in.Length() {
			d.addMemberOrScore(d.NextString())
			d.addMemberOrScore(d.in.scoreText())
		}
	case typeZSetZiplist:
		walkZiplist(d.nextPack(), &d.scratch, d.addMemberOrScore)
	case typeZSetListpack:
		walkListpack(d.nextPack(), &d.scratch, d.addMemberOrScore)
	}
	repeated, found := d.sorted.Finish()
	requireNew(!found, repeated)
	if t == typeZSet {
		d.loadMemberDeadlines(d.sorted.Has)
	}
	return d.pairs()
}

// scoreText reads a score of typeZSetText. The three greatest sizes are scores themselves.
func (c *Cursor) scoreText() []byte {
	size := c.byte()
	if size >= 253 {
		return []byte([...]string{"nan", "inf", "-inf"}[size-253])
	}
	return c.Take(uint64(size))
}

func (d *Decoder) addMemberOrScore(element []byte) {
	if !d.completesPair(element) {
		return
	}
	score, ok := resp.ParseFloat(element)
	if !ok {
		Failf("the score %.40q is not a number", element)
	}
	d.addScored(d.first, score)
}

func (d *Decoder) addScored(member []byte, score float64) {
	if math.IsNaN(score) {
		Failf("a score is not a number")
	}
	d.sorted.Add(member, score)
}

func storeZSet(d *Decoder, cell *shard.Cell, deadline int64) {
	d.sorted.Store(cell, LimitsOf[zset.Limits](d))
	setDeadline(cell, deadline)
}

func digestZSet(g *Digester, d *Decoder, t Type) (unordered uint64) {
	const negativeZero = 1 << 63
	requireWritten(t, typeZSet)
	for range d.in.Length() {
		g.Text(d.NextString())
		// Not every encoding keeps the sign of a zero.
		if score := uint64(d.in.Int(8)); score != negativeZero && score != 0 {
			g.Numbers(score)
		}
		unordered += g.Finish()
	}
	return unordered + digestMemberDeadlines(g, d)
}
