package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/shard/packed"
)

// ListCodec saves and loads lists.
var ListCodec = Codec{
	Reads:  []Type{typeList, typeListZiplist, typeListZiplists, typeListNodes},
	Writes: Always(typeList),
	Save:   saveList, Freeze: freezeList, Skip: skipList, Load: loadList, Store: storeList, Digest: digestList,
}

func saveList(e *Encoder, cell *shard.Cell) Steps {
	l := list.Of(cell, list.Limits{})
	e.Count(l.Len())
	if cell.Object() == nil {
		for element := range l.All {
			e.String(element)
		}
		return nil
	}
	walk := l.Walk(list.Head, 0)
	return func() bool {
		for range stepElements {
			element, ok := walk.Next()
			if !ok {
				return true
			}
			e.String(element)
		}
		return false
	}
}

func freezeList(cell *shard.Cell, pieces *frozen.Value, _ Format) func(*Encoder) {
	l := list.Of(cell, list.Limits{})
	length, elements := l.Len(), l.Freeze(pieces)
	return func(e *Encoder) {
		e.Count(length)
		for element := range elements {
			e.String(element)
		}
	}
}

func skipList(c *Cursor, t Type) {
	if t == typeListZiplist {
		c.SkipString()
		return
	}
	for range c.Length() {
		if t == typeListNodes {
			c.Length()
		}
		c.SkipString()
	}
}

func loadList(d *Decoder, t Type) int {
	d.queued = d.queued[:0]
	switch t {
	case typeList:
		for range d.in.Length() {
			d.queue(d.NextString())
		}
	case typeListZiplist:
		walkZiplist(d.nextPack(), &d.scratch, d.queue)
	case typeListZiplists:
		for range d.in.Length() {
			walkZiplist(d.nextPack(), &d.scratch, d.queue)
		}
	case typeListNodes:
		for range d.in.Length() {
			d.readListNode()
		}
	}
	return d.count
}

func (d *Decoder) readListNode() {
	switch form := d.in.Length(); form {
	case nodePlain:
		d.queue(d.NextString())
	case nodePacked:
		walkListpack(d.nextPack(), &d.scratch, d.queue)
	default:
		Failf("a list has a node of the unknown form %d", form)
	}
}

func (d *Decoder) queue(element []byte) {
	d.count++
	d.queued = packed.Append(d.queued, element)
}

func storeList(d *Decoder, cell *shard.Cell, deadline int64) {
	cell.Reset(shard.List)
	l := list.Of(cell, LimitsOf[list.Limits](d))
	for at := 0; at < len(d.queued); {
		var element []byte
		element, at = packed.Next(d.queued, at)
		l.Push(list.Tail, element)
	}
	setDeadline(cell, deadline)
}

func digestList(g *Digester, d *Decoder, t Type) uint64 {
	requireWritten(t, typeList)
	for range d.in.Length() {
		g.Text(d.NextString())
	}
	return 0
}
