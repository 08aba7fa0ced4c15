package rdb

import (
	"math"
	"strconv"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/hash"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/shard/packed"
	"github.com/darterdb/darter/shard/record"
	"github.com/darterdb/darter/shard/set"
	"github.com/darterdb/darter/shard/zset"
)

// Limits say which collections are stored in their compact forms.
type Limits struct {
	List list.Limits
	Set  set.Limits
	ZSet zset.Limits
	Hash hash.Limits
	// StringBytes, unless it is 0, bounds what a compressed string may expand to.
	StringBytes int64
}

const errFieldDeadline = UnsupportedError("a hash whose fields expire")

// Decoder builds one value at a time, apart from any key, so that a damaged one
// changes nothing. The zero value is ready.
type Decoder struct {
	Limits Limits

	in     cursor
	kind   shard.Kind
	count  int    // of the elements so far; a pair is two
	text   []byte // a string
	first  []byte // the first element of a pair
	queued []byte // the elements of a list, packed
	draft  draft.Draft
	sorted zset.Builder

	packRoom, room room
}

// Decode reads a value, which Store needs unchanged. It ignores any bytes after it.
func (d *Decoder) Decode(t Type, value []byte) (err error) {
	defer catch(&err)
	d.in, d.kind = cursor{data: value}, kinds[t]
	d.room.limit = uint64(d.Limits.StringBytes)
	if t == typeString {
		d.text = d.in.string(&d.room)
		if len(d.text) > record.MaxBytes {
			return UnsupportedError("a string of over 4 GB")
		}
		return nil
	}
	d.in.requireKind(t)
	d.count, d.queued, d.sorted, d.packRoom.limit = 0, d.queued[:0], zset.Builder{}, d.room.limit
	d.draft.Reset()
	if d.kind == shard.Stream {
		d.draft.SetObject(d.readStream(t))
		return nil
	}
	d.readCollection(t)
	if d.count == 0 {
		return ErrEmpty
	}
	if d.count%2 != 0 && (d.kind == shard.Hash || d.kind == shard.ZSet) {
		failf("a %s ends with half a pair", d.kind)
	}
	return nil
}

func (d *Decoder) readCollection(t Type) {
	switch t {
	case typeHashZipmap:
		d.readPack(walkZipmap)
	case typeIntset:
		d.readPack(walkIntset)
	case typeListZiplist, typeZSetZiplist, typeHashZiplist:
		d.readPack(walkZiplist)
	case typeSetListpack, typeZSetListpack, typeHashListpack:
		d.readPack(walkListpack)
	case typeTimedListpack, typeTimedListpackDraft:
		if t == typeTimedListpack {
			d.in.take(8)
		}
		d.readPack(walkTimedListpack)
	default:
		if t == typeTimedHash {
			d.in.take(8)
		}
		for range d.in.length() {
			d.readElement(t)
		}
	}
}

func (d *Decoder) readPack(walk packWalk) { walk(d.in.string(&d.packRoom), &d.room, d.add) }

// walkTimedListpack visits a hash that has a deadline after each value, if none is set.
func walkTimedListpack(data []byte, r *room, visit func([]byte)) {
	for p := openListpack(data); p.more(); {
		visit(p.text(r))
		visit(p.text(r))
		if p.integer() != 0 {
			fail(errFieldDeadline)
		}
	}
}

func (d *Decoder) readElement(t Type) {
	switch in := &d.in; t {
	case typeList, typeSet:
		d.add(in.string(&d.room))
	case typeHash, typeTimedHash, typeTimedHashDraft:
		if t != typeHash && in.length() != 0 {
			fail(errFieldDeadline)
		}
		d.add(in.string(&d.room))
		d.add(in.string(&d.room))
	case typeZSet:
		d.count += 2
		d.addScored(in.string(&d.room), math.Float64frombits(uint64(in.int(8))))
	case typeZSetText:
		d.add(in.string(&d.room))
		d.add(in.scoreText())
	case typeListZiplists:
		d.readPack(walkZiplist)
	case typeListNodes:
		switch form := in.length(); form {
		case nodePlain:
			d.add(in.string(&d.room))
		case nodePacked:
			d.readPack(walkListpack)
		default:
			failf("a list has a node of the unknown form %d", form)
		}
	}
}

// scoreText reads a score of typeZSetText. The three greatest sizes are scores themselves.
func (c *cursor) scoreText() []byte {
	size := c.byte()
	if size >= 253 {
		return []byte([...]string{"nan", "inf", "-inf"}[size-253])
	}
	return c.take(uint64(size))
}

func (d *Decoder) add(element []byte) {
	d.count++
	switch {
	case d.kind == shard.List:
		d.queued = packed.Append(d.queued, element)
	case d.kind == shard.Set:
		requireNew(set.Of(&d.draft, d.Limits.Set).Add(element), element)
	case d.count%2 == 1:
		d.first = append(d.first[:0], element...)
	case d.kind == shard.Hash:
		requireNew(hash.Of(&d.draft, d.Limits.Hash).Set(d.first, element), d.first)
	default:
		score, ok := resp.ParseFloat(element)
		if !ok {
			failf("the score %.40q is not a number", element)
		}
		d.addScored(d.first, score)
	}
}

func (d *Decoder) addScored(member []byte, score float64) {
	if math.IsNaN(score) {
		failf("a score is not a number")
	}
	requireNew(d.sorted.Add(member, score), member)
}

func requireNew(isNew bool, name []byte) {
	if !isNew {
		failf("%s comes twice", strconv.Quote(string(name[:min(len(name), 100)])))
	}
}

// Store replaces a key with the value that Decode has just accepted. The deadline is
// in Unix milliseconds, or 0 for none. The caller commits the cell.
func (d *Decoder) Store(cell *shard.Cell, deadline int64) {
	switch d.kind {
	case shard.String:
		cell.SetString(d.text, deadline)
		return
	case shard.List:
		cell.Reset(shard.List)
		for l, at := list.Of(cell, d.Limits.List), 0; at < len(d.queued); {
			var element []byte
			element, at = packed.Next(d.queued, at)
			l.Push(list.Tail, element)
		}
	case shard.ZSet:
		d.sorted.Store(cell, d.Limits.ZSet)
	case shard.Stream:
		cell.Reset(shard.Stream)
		cell.SetObject(d.draft.Object())
	default:
		d.draft.Store(cell, d.kind)
	}
	if deadline != 0 {
		cell.SetDeadline(deadline)
	}
}

// SetUsage gives a stored key an idle time and a frequency, unless they are Unset.
func SetUsage(cell *shard.Cell, idleSeconds, frequency int64) {
	if idleSeconds != Unset {
		cell.SetIdleSeconds(idleSeconds)
	}
	if frequency != Unset {
		cell.SetFrequency(uint8(frequency))
	}
}
