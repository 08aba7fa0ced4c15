package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/shard/packed"
)

// ListCodec saves and loads lists.
var ListCodec = Codec{
	Rewrite: rewriteList,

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

// maxQueuedBytes is more than any list that may stay in its key's record.
const maxQueuedBytes = 128 << 10

// loadList only queues the elements of a short list, whose form is for its cell to decide.
func loadList(d *Decoder, t Type) int {
	d.queued = d.queued[:0]
	var long list.Builder
	d.walkList(t, func(element []byte) {
		d.count++
		switch {
		case d.draft.Object() != nil:
			long.Push(element)
		case len(d.queued)+len(element) <= maxQueuedBytes:
			d.queued = packed.Append(d.queued, element)
		default:
			for queued := range packed.All(d.queued) {
				long.Push(queued)
			}
			long.Push(element)
			d.draft.SetObject(long.Object())
		}
	})
	return d.count
}

func (d *Decoder) walkList(t Type, visit func(element []byte)) {
	switch t {
	case typeList:
		for range d.in.Length() {
			visit(d.NextString())
		}
	case typeListZiplist:
		walkZiplist(d.nextPack(), &d.scratch, visit)
	case typeListZiplists:
		for range d.in.Length() {
			walkZiplist(d.nextPack(), &d.scratch, visit)
		}
	case typeListNodes:
		for range d.in.Length() {
			d.walkListNode(visit)
		}
	}
}

func (d *Decoder) walkListNode(visit func(element []byte)) {
	switch form := d.in.Length(); form {
	case nodePlain:
		visit(d.NextString())
	case nodePacked:
		walkListpack(d.nextPack(), &d.scratch, visit)
	default:
		Failf("a list has a node of the unknown form %d", form)
	}
}

func storeList(d *Decoder, cell *shard.Cell, deadline int64) {
	if d.draft.Object() != nil {
		StoreDraft(d, cell, deadline)
		return
	}
	cell.Reset(shard.List)
	list.Of(cell, LimitsOf[list.Limits](d)).Fill(d.queued)
	setDeadline(cell, deadline)
}

func digestList(g *Digester, d *Decoder, t Type) uint64 {
	requireWritten(t, typeList)
	for range d.in.Length() {
		g.Text(d.NextString())
	}
	return 0
}
