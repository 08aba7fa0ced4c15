package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/darterdb/darter/engine/rdb/crc"
	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// A payload is a type and a value, or some libraries, and then a footer: the
// version in 2 bytes, and the checksum of all that.
const footerBytes = 10

// ErrFooter is the reply to a payload that is damaged, or too new.
const ErrFooter = resp.Error("ERR DUMP payload version or checksum are wrong")

var compressors = sync.Pool{New: func() any { return new(lzf.Compressor) }}

func payload(format Format, write func(e *Encoder)) []byte {
	e := Encoder{Format: format, Compressor: compressors.Get().(*lzf.Compressor)}
	write(&e)
	compressors.Put(e.Compressor)
	e.Buf = binary.LittleEndian.AppendUint16(e.Buf, uint16(format))
	e.Fixed(crc.Update(0, e.Buf))
	return e.Buf
}

// Dump returns the payload of an existing key's value, in Redis's dialect.
func Dump(cell *shard.Cell) []byte { return DumpIn(Redis, cell) }

// DumpIn returns the payload of an existing key's value, in the format that [Oldest] chooses.
func DumpIn(preferred Dialect, cell *shard.Cell) []byte {
	return payload(Oldest(cell.Features(), preferred), func(e *Encoder) {
		codec := codecOf(cell.Kind())
		e.Buf = append(make([]byte, 0, min(len(cell.Bytes()), SliceBytes)+32), byte(codec.Writes(cell, e.Format)))
		codec.Save(e, cell).Finish()
	})
}

// wholeBytes is the size up to which a value is encoded once, in memory, and not measured first.
const wholeBytes = 1 << 20

// Payload is the payload of a key's value, whose size is known before it is written.
// A large value is encoded twice for that, and is never held whole. The key must not change meanwhile.
type Payload struct {
	Size int

	whole  []byte // of a small value
	cell   *shard.Cell
	format Format
	// compressed is the size of a long string's compressed form, or 0 if it stays plain.
	compressed int
}

// Measure returns the payload of an existing key's value, in the format that [Oldest] chooses.
func Measure(preferred Dialect, cell *shard.Cell) Payload {
	if cell.Size()-len(cell.Key()) <= wholeBytes {
		whole := DumpIn(preferred, cell)
		return Payload{Size: len(whole), whole: whole}
	}
	p := Payload{Size: footerBytes, cell: cell, format: Oldest(cell.Features(), preferred)}
	e := p.start(func(data []byte) error {
		p.Size += len(data)
		return nil
	})
	defer compressors.Put(e.Compressor)
	if cell.Kind() == shard.String {
		p.compressed = e.compressedSize(cell.Bytes())
		p.Size += p.startString(e)
	} else {
		p.saveCollection(e)
	}
	e.drain()
	return p
}

// Write gives a sink the payload's bytes, in pieces that are valid only during the call.
func (p *Payload) Write(sink func(data []byte) error) (err error) {
	if p.whole != nil {
		return sink(p.whole)
	}
	defer catch(&err)
	var sum uint64
	e := p.start(func(data []byte) error {
		sum = crc.Update(sum, data)
		return sink(data)
	})
	defer compressors.Put(e.Compressor)
	if p.cell.Kind() == shard.String {
		p.saveString(e)
	} else {
		p.saveCollection(e)
	}
	e.Buf = binary.LittleEndian.AppendUint16(e.Buf, uint16(p.format))
	e.drain()
	e.Fixed(sum)
	return sink(e.Buf)
}

// Append appends the payload's bytes to a buffer, which should have room for them.
func (p *Payload) Append(dst []byte) []byte {
	if p.whole != nil {
		return append(dst, p.whole...)
	}
	_ = p.Write(func(data []byte) error { // this sink never fails
		dst = append(dst, data...)
		return nil
	})
	return dst
}

func (p *Payload) start(sink func(data []byte) error) *Encoder {
	layout := codecOf(p.cell.Kind()).Writes(p.cell, p.format)
	return &Encoder{Buf: []byte{byte(layout)}, Format: p.format, Compressor: compressors.Get().(*lzf.Compressor), sink: sink}
}

func (p *Payload) saveCollection(e *Encoder) {
	steps := codecOf(p.cell.Kind()).Save(e, p.cell)
	for steps != nil && !steps() {
		e.makeRoom(0)
	}
}

// startString appends what comes before a string's bytes, and returns how many those are.
func (p *Payload) startString(e *Encoder) int {
	size := len(p.cell.Bytes())
	if p.compressed == 0 {
		e.Count(size)
		return size
	}
	e.startCompressed(p.compressed, size)
	return p.compressed
}

func (p *Payload) saveString(e *Encoder) {
	p.startString(e)
	if p.compressed == 0 {
		e.Raw(p.cell.Bytes())
		return
	}
	for block := range slices.Chunk(p.cell.Bytes(), SliceBytes) {
		e.compressed = e.Compressor.Append(e.compressed[:0], block)
		e.Raw(e.compressed)
	}
}

// compressedSize returns the size of a string's compressed blocks, or 0 if it or its first block does not shrink.
func (e *Encoder) compressedSize(s []byte) (total int) {
	for block := range slices.Chunk(s, SliceBytes) {
		e.compressed = e.Compressor.Append(e.compressed[:0], block)
		if total == 0 && len(e.compressed) > len(block)-minSaved {
			return 0
		}
		total += len(e.compressed)
	}
	if total > len(s)-minSaved {
		return 0
	}
	return total
}

// AppendPayload appends the payload of a key that a Reader has read, and that is not large.
func AppendPayload(dst []byte, e *Entry) []byte {
	start := len(dst)
	dst = binary.LittleEndian.AppendUint16(append(append(dst, byte(e.Type)), e.Value...), uint16(e.payloadFormat()))
	return binary.LittleEndian.AppendUint64(dst, crc.Update(0, dst[start:]))
}

// payloadFormat is older than the file's if the value allows it, so that more servers take the payload.
func (e *Entry) payloadFormat() Format {
	switch {
	case e.Type < typeSetListpack:
		return Version
	case e.Type < firstOwnType:
		return lastSharedVersion
	}
	return e.Format
}

// DumpLibraries returns the payload of some function libraries.
func DumpLibraries(sources []string) []byte {
	return payload(Version, func(e *Encoder) {
		for _, source := range sources {
			e.Library(source)
		}
	})
}

// FormatOf returns the format that a payload claims, or 0 if it is too short to be one.
func FormatOf(payload []byte) Format {
	if len(payload) < footerBytes {
		return 0
	}
	return Format(binary.LittleEndian.Uint16(payload[len(payload)-footerBytes:]))
}

// HasAdditions reports whether a payload may hold any of [Additions], which another server would drop.
func HasAdditions(payload []byte) bool {
	if len(payload) == 0 || Type(payload[0]) != typeSet && Type(payload[0]) != typeZSet {
		return false
	}
	for {
		// The opcode and a length of one byte come before the name of an auxiliary field.
		before, after, found := bytes.Cut(payload, []byte("darter-"))
		if !found || len(before) >= 2 && before[len(before)-2] == opAux {
			return found
		}
		payload = after
	}
}

func openPayload(payload []byte) (body []byte, format Format, err error) {
	end := len(payload) - footerBytes
	if end < 0 {
		return nil, 0, ErrFooter
	}
	format = FormatOf(payload)
	if !format.readable() || binary.LittleEndian.Uint64(payload[end+2:]) != crc.Update(0, payload[:end+2]) {
		return nil, 0, ErrFooter
	}
	return payload[:end], format, nil
}

// DecodePayload is Decode for a payload. Its footer's fault is ErrFooter.
func (d *Decoder) DecodePayload(payload []byte) error {
	e, err := PayloadEntry(payload)
	if err != nil {
		return err
	}
	return d.Decode(e.Type, e.Value)
}

// PayloadEntry returns an entry that has only the format, type and value of a payload.
func PayloadEntry(payload []byte) (e Entry, err error) {
	defer catch(&err)
	body, format, err := openPayload(payload)
	if err != nil {
		return e, err
	}
	in := Cursor{data: body}
	if in.peek() == opOwn && format.Dialect() == Redis {
		in.byte()
		if err := in.skipKeyMetadata(); err != nil {
			return e, err
		}
	}
	t := format.Type(in.byte())
	return Entry{Format: format, Type: t, Value: body[in.at:]}, nil
}

// DecodeLibraries returns the sources in a payload, which may expand to maxBytes
// together. Its errors are replies.
func DecodeLibraries(payload []byte, maxBytes int64) (sources []string, err error) {
	body, _, err := openPayload(payload)
	if err != nil {
		return nil, err
	}
	in, total := Cursor{data: body}, int64(0)
	for !in.done() {
		switch in.byte() {
		case opFunction:
		case opFunctionDraft:
			return nil, resp.Error("ERR Pre-GA function format not supported")
		default:
			return nil, resp.Error("ERR given type is not a function")
		}
		source, err := in.source(maxBytes)
		total += int64(len(source))
		if total > maxBytes || errors.As(err, new(UnsupportedError)) {
			return nil, resp.Error("ERR the libraries exceed proto-max-bulk-len")
		} else if err != nil {
			return nil, resp.Error("ERR Failed loading library payload")
		}
		sources = append(sources, source)
	}
	return sources, nil
}

func (c *Cursor) source(maxBytes int64) (source string, err error) {
	defer catch(&err)
	return string(c.string(&scratch{limit: uint64(maxBytes)})), nil
}

// DraftSource returns the source of a library that a release candidate of Redis 7.0 wrote.
// Those kept the engine and the name apart, which are now the source's first line.
func DraftSource(engine, name, code string) string {
	return "#!" + strings.ToLower(engine) + " name=" + name + "\n" + code
}

// draftLibrary reads what follows opFunctionDraft. A library no longer has a description.
func (c *Cursor) draftLibrary(r *scratch) (source string) {
	name := string(c.string(r))
	engine := string(c.string(r))
	if hasDescription := c.Length() != 0; hasDescription {
		c.SkipString()
	}
	return DraftSource(engine, name, string(c.string(r)))
}

// maxDraftBytes bounds what the libraries in a release candidate's payload may expand to.
const maxDraftBytes = 512 << 20

// UpgradeLibraries returns today's form of a payload of libraries that a release
// candidate of Redis 7.0 wrote. Any other payload, or a damaged one, is returned as it is.
func UpgradeLibraries(payload []byte) []byte {
	sources, err := draftLibraries(payload)
	if err != nil || len(sources) == 0 {
		return payload
	}
	return DumpLibraries(sources)
}

func draftLibraries(payload []byte) (sources []string, err error) {
	defer catch(&err)
	body, _, err := openPayload(payload)
	total := 0
	for in := (Cursor{data: body}); !in.done(); {
		if in.byte() != opFunctionDraft || total >= maxDraftBytes {
			return nil, nil
		}
		source := in.draftLibrary(&scratch{limit: maxDraftBytes})
		sources = append(sources, source)
		total += len(source)
	}
	return sources, err
}
