package rdb

import (
	"bytes"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hll"
	"github.com/darterdb/darter/shard/record"
)

// StringCodec saves and loads strings.
var StringCodec = Codec{
	Reads:  []Type{typeString},
	Writes: Always(typeString),
	Save:   saveString, Skip: skipString, Load: loadString, Store: storeString, Digest: digestString,
}

func saveString(e *Encoder, cell *shard.Cell) Steps {
	value := cell.Bytes()
	if len(value) > SliceBytes {
		return e.longString(value)
	}
	e.String(value)
	return nil
}

// longString compresses a block at a time, and keeps the blocks aside, since their
// total size comes first. It leaves the string plain if the first does not shrink.
func (e *Encoder) longString(s []byte) Steps {
	var blocks [][]byte
	rest, total, plain := s, 0, e.Compressor == nil
	compress := func() bool {
		if !plain {
			n := min(len(rest), SliceBytes)
			e.compressed = e.Compressor.Append(e.compressed[:0], rest[:n])
			e.read += n
			plain = total == 0 && len(e.compressed) > n-minSaved
			blocks = append(blocks, bytes.Clone(e.compressed))
			rest = rest[n:]
			total += len(e.compressed)
		}
		switch {
		case plain || len(rest) == 0 && total > len(s)-minSaved:
			e.Count(len(s))
			blocks = [][]byte{s}
		case len(rest) == 0:
			e.startCompressed(total, len(s))
		default:
			return false
		}
		return true
	}
	return chain(compress, func() bool {
		n := min(len(blocks[0]), SliceBytes)
		e.Buf = append(e.Buf, blocks[0][:n]...)
		e.read += n
		blocks[0] = blocks[0][n:]
		if len(blocks[0]) == 0 {
			blocks[0], blocks = nil, blocks[1:]
		}
		return len(blocks) == 0
	})
}

func skipString(c *Cursor, _ Type) { c.SkipString() }

func loadString(d *Decoder, _ Type) int {
	d.text = d.NextString()
	if len(d.text) > record.MaxBytes {
		fail(UnsupportedError("a string of over 4 GB"))
	}
	return len(d.text)
}

func storeString(d *Decoder, cell *shard.Cell, deadline int64) { cell.SetString(d.text, deadline) }

// digestString takes a HyperLogLog by its registers, since a setting decides whether it is sparse.
func digestString(g *Digester, d *Decoder, _ Type) uint64 {
	value := d.NextString()
	if sketch := hll.Sketch(value); sketch.Valid() {
		union := new(hll.Union)
		if union.Include(sketch) == nil {
			g.Numbers(1)
			value = union.Registers()
		}
	}
	g.Text(value)
	return 0
}
