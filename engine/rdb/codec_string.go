package rdb

import (
	"bytes"
	"fmt"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/hll"
	shardstr "github.com/darterdb/darter/shard/str"
)

// StringCodec saves and loads strings.
var StringCodec = Codec{
	Rewrite: rewriteString,

	Reads:  []Type{typeString},
	Writes: Always(typeString),
	Save:   saveString, Freeze: freezeString, Skip: skipString, Load: loadString, Store: storeString, Digest: digestString,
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

func freezeString(cell *shard.Cell, pieces *frozen.Value, _ Format) func(*Encoder) {
	large := cell.Object().(*shardstr.Large)
	large.Freeze(pieces)
	length := large.Len()
	return func(e *Encoder) {
		if e.Compressor != nil && e.compressPieces(pieces, length) {
			return
		}
		e.Count(length)
		for piece, found := pieces.Next(); found; piece, found = pieces.Next() {
			e.Raw(piece)
		}
	}
}

// compressPieces appends a frozen string compressed, and reports false if it should be plain. The compressed
// size comes first, so it takes two passes. Only the start of the first pass's output is kept for the second.
func (e *Encoder) compressPieces(pieces *frozen.Value, length int) bool {
	const keptBytes = 1 << 20
	total, kept, keptPieces := 0, 0, 0
	e.compressed = e.compressed[:0]
	for n := frozen.Piece(1); ; n++ {
		piece, found := pieces.Peek(n)
		if !found {
			break
		}
		e.compressed = e.Compressor.Append(e.compressed[:kept], piece)
		total += len(e.compressed) - kept
		if n == 1 && total > len(piece)-minSaved {
			return false
		}
		if total <= keptBytes {
			kept = total
			keptPieces++
		}
	}
	if total > length-minSaved {
		return false
	}
	e.startCompressed(total, length)
	e.Raw(e.compressed[:kept])
	for range keptPieces {
		pieces.Next()
	}
	for piece, found := pieces.Next(); found; piece, found = pieces.Next() {
		e.compressed = e.Compressor.Append(e.compressed[:0], piece)
		e.Raw(e.compressed)
	}
	return true
}

func skipString(c *Cursor, _ Type) { c.SkipString() }

func loadString(d *Decoder, _ Type) int {
	s := d.OpenString()
	switch {
	case s.Len > shardstr.MaxInRecord:
		large, err := shardstr.New(s.Len)
		if err != nil {
			fail(fmt.Errorf("%w: %w", tooLong(uint64(s.Len)), err))
		}
		d.largeString = large
		s.Into(large.Contents())
	case s.digits != nil:
		d.text = s.digits
	case s.compressed || d.in.streams:
		d.scratch.bytes = s.Bytes(d.scratch.bytes)
		d.text = d.scratch.bytes
	default:
		d.text = d.in.Take(s.stored)
	}
	return s.Len
}

func storeString(d *Decoder, cell *shard.Cell, deadline int64) {
	if large := d.largeString; large != nil {
		d.largeString = nil
		large.Store(cell, deadline)
		return
	}
	shardstr.Set(cell, d.text, deadline)
}

// Discard frees a large string that was decoded, and will not be stored. The garbage
// collector would too, but does not know how much memory that holds.
func (d *Decoder) Discard() {
	if d.largeString != nil {
		d.largeString.Release()
		d.largeString = nil
	}
}

// digestString takes a HyperLogLog by its registers, since a setting decides whether it is sparse.
func digestString(g *Digester, d *Decoder, _ Type) uint64 {
	s := d.OpenString()
	if s.Len > largeBytes {
		g.Numbers(uint64(s.Len))
		s.Parts(func(part []byte) { g.hash.Write(part) })
		return 0
	}
	d.packScratch.bytes = s.Bytes(d.packScratch.bytes)
	value := d.packScratch.bytes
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
