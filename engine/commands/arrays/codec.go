package arrays

import (
	"math"
	"strconv"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/array"
	"github.com/darterdb/darter/shard/frozen"
)

// An array's layout is its count; 0, or else 1 and the index before its cursor; and for
// each element an index, a tag and a value. All but the values are written as lengths.
const typeArray rdb.Type = 28

// The tags. Any value may be written with tagString, which is the only one that darter writes.
const (
	tagString      = iota
	tagInteger     // in 8 bytes
	tagDouble      // in 8 bytes; it stands for the text of appendDouble
	tagShortString // of at most maxShortBytes

	maxShortBytes = 7
)

// stepElements is the most elements that one step saves.
const stepElements = 16

var codec = rdb.Codec{
	Rewrite: rewrite,

	Reads: []rdb.Type{typeArray}, Writes: rdb.Always(typeArray),
	Save: save, Freeze: freeze, Skip: skip, Load: load, Store: rdb.StoreDraft, Digest: digest,
}

func save(e *rdb.Encoder, cell *shard.Cell) rdb.Steps {
	a := array.Of(cell)
	saveHeader(e, a.Count(), a.Cursor())
	if cell.Object() != nil {
		return saveInSteps(e, a)
	}
	for index, value := range a.Walk(0, array.MaxIndex) {
		saveElement(e, index, value)
	}
	return nil
}

func freeze(cell *shard.Cell, pieces *frozen.Value, _ rdb.Format) func(*rdb.Encoder) {
	a := array.Of(cell)
	count, cursor, elements := a.Count(), a.Cursor(), a.Freeze(pieces)
	return func(e *rdb.Encoder) {
		saveHeader(e, count, cursor)
		for index, value := range elements {
			saveElement(e, index, value)
		}
	}
}

func saveHeader(e *rdb.Encoder, count int, cursor uint64) {
	e.Count(count)
	if cursor == 0 {
		e.Length(0)
	} else {
		e.Length(1)
		e.Length(cursor - 1)
	}
}

func saveInSteps(e *rdb.Encoder, a array.Array) rdb.Steps {
	var next uint64
	return func() bool {
		elements, bytes := 0, 0
		for index, value := range a.Walk(next, array.MaxIndex) {
			if elements == stepElements || bytes >= rdb.SliceBytes {
				next = index
				return false
			}
			saveElement(e, index, value)
			elements++
			bytes += len(value)
		}
		return true
	}
}

func saveElement(e *rdb.Encoder, index uint64, value []byte) {
	e.Length(index)
	e.Length(tagString)
	e.String(value)
}

func readHeader(in *rdb.Cursor) (count, cursor uint64) {
	count = in.Length()
	switch hasCursor := in.Length(); hasCursor {
	case 0:
		return count, 0
	case 1:
		return count, readIndex(in) + 1
	default:
		rdb.Failf("an array has the flag %d for its cursor", hasCursor)
		return 0, 0
	}
}

func readIndex(in *rdb.Cursor) uint64 {
	index := in.Length()
	if index > array.MaxIndex {
		rdb.Failf("an array has the index %d", index)
	}
	return index
}

func readTag(in *rdb.Cursor) uint64 {
	tag := in.Length()
	if tag > tagShortString {
		rdb.Failf("an element of an array has the unknown tag %d", tag)
	}
	return tag
}

// readValue returns a tagged value's text. That of a number is put in space.
func readValue(d *rdb.Decoder, space []byte) []byte {
	tag := readTag(d.In())
	switch tag {
	case tagInteger:
		return strconv.AppendInt(space[:0], d.In().Int(8), 10)
	case tagDouble:
		return appendDouble(space[:0], math.Float64frombits(uint64(d.In().Int(8))))
	}
	value := d.NextString()
	if tag == tagShortString && len(value) > maxShortBytes {
		rdb.Failf("a short string in an array has %d bytes", len(value))
	}
	return value
}

func skip(in *rdb.Cursor, _ rdb.Type) {
	count, _ := readHeader(in)
	for range count {
		in.Length()
		if tag := readTag(in); tag == tagInteger || tag == tagDouble {
			in.Take(8)
		} else {
			in.SkipString()
		}
	}
}

func load(d *rdb.Decoder, _ rdb.Type) int {
	count, cursor := readHeader(d.In())
	a := array.Of(d.Draft())
	var space [maxDoubleBytes]byte
	for range count {
		index := readIndex(d.In())
		a.Set(index, readValue(d, space[:]))
	}
	if count > 0 {
		a.SetCursor(cursor)
	}
	return a.Count()
}

func digest(g *rdb.Digester, d *rdb.Decoder, _ rdb.Type) uint64 {
	count, cursor := readHeader(d.In())
	g.Numbers(cursor)
	var space [maxDoubleBytes]byte
	for range count {
		g.Numbers(readIndex(d.In()))
		g.Text(readValue(d, space[:]))
	}
	return 0
}

func rewrite(w *rdb.Rewriter, d *rdb.Decoder, _ rdb.Type) {
	count, cursor := readHeader(d.In())
	var space [maxDoubleBytes]byte
	for range count {
		index := readIndex(d.In())
		w.Add("ARMSET", w.Number(index), readValue(d, space[:]))
	}
	w.Run("ARSEEK", w.Number(cursor))
}
