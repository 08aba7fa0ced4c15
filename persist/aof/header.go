package aof

import (
	"bytes"
	"hash/crc32"
	"net/url"
	"strconv"
)

const (
	roundPrefix = "#R:"
	notePrefix  = "#N:"
	lineEnd     = "\r\n"
	// maxLineBytes is the longest annotation that Redis skips.
	maxLineBytes = 1023
)

var (
	multi      = []byte("*1\r\n$5\r\nMULTI\r\n")
	exec       = []byte("*1\r\n$4\r\nEXEC\r\n")
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

type header struct {
	offset, length, synced int64
	checksum               uint32
}

// headerOf describes the block that holds effects, or with none a mark.
func headerOf(effects []byte, offset, synced int64) header {
	h := header{offset: offset, synced: synced}
	if len(effects) > 0 {
		for _, piece := range [...][]byte{multi, effects, exec} {
			h.length += int64(len(piece))
			h.checksum = crc32.Update(h.checksum, castagnoli, piece)
		}
	}
	return h
}

func (h header) appendTo(out []byte) []byte {
	start := len(out)
	out = append(out, roundPrefix...)
	for _, n := range [...]int64{h.offset, h.length, h.synced} {
		out = append(strconv.AppendInt(out, n, 10), ':')
	}
	return seal(strconv.AppendUint(out, uint64(h.checksum), 16), start)
}

// seal ends the line that begins at start with its checksum.
func seal(out []byte, start int) []byte {
	sum := crc32.Checksum(out[start:], castagnoli)
	return append(strconv.AppendUint(append(out, ':'), uint64(sum), 16), lineEnd...)
}

// unseal returns what lies between a line's prefix and its checksum, if that is right.
func unseal(line []byte, prefix string) ([]byte, bool) {
	end := bytes.LastIndexByte(line, ':')
	if end < len(prefix) || !bytes.HasPrefix(line, []byte(prefix)) {
		return nil, false
	}
	var space [8 + len(lineEnd)]byte
	want := append(strconv.AppendUint(space[:0], uint64(crc32.Checksum(line[:end], castagnoli)), 16), lineEnd...)
	return line[len(prefix):end], bytes.Equal(line[end+1:], want)
}

func parseHeader(line []byte) (h header, ok bool) {
	rest, ok := unseal(line, roundPrefix)
	for _, field := range [...]*int64{&h.offset, &h.length, &h.synced} {
		var text []byte
		text, rest, _ = bytes.Cut(rest, []byte(":"))
		n, err := strconv.ParseUint(string(text), 10, 62)
		*field, ok = int64(n), ok && err == nil
	}
	sum, err := strconv.ParseUint(string(rest), 16, 32)
	h.checksum = uint32(sum)
	return h, ok && err == nil
}

func encodeNote(fields [][2]string) []byte {
	values := url.Values{}
	for _, field := range fields {
		values.Set(field[0], field[1])
	}
	return seal([]byte(notePrefix+values.Encode()), 0)
}

func parseNote(line []byte) (map[string]string, bool) {
	text, ok := unseal(line, notePrefix)
	values, err := url.ParseQuery(string(text))
	fields := map[string]string{}
	for name := range values {
		fields[name] = values.Get(name)
	}
	return fields, ok && err == nil
}
