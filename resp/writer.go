package resp

import (
	"encoding/binary"
	"slices"
	"strconv"
	"unsafe"

	"github.com/tidwall/redcon"

	"github.com/darterdb/darter/resp/scratch"
)

// Writer appends replies to a buffer, in the form that the protocol version has
// for them. Its methods return a nil error, so that a handler can end with one.
type Writer struct {
	Buf   []byte
	RESP3 bool
	// Limit, unless 0, bounds Buf. A bulk string that would pass it is dropped,
	// and Full reports that the contents are then useless.
	Limit int
	// Grow, if set, makes the buffers that are too large to recycle. A nil result makes the writer Full and Starved.
	Grow    func(buf []byte, n int) []byte
	full    bool
	starved bool
}

const (
	// BulkOverhead is what the framing adds to a bulk string of under 10,000 bytes, at most.
	BulkOverhead = len("$9999\r\n\r\n")
	// lineBytes is room for any header or number.
	lineBytes = 48
)

// BulkBytes returns the size of a bulk string of n bytes, with its framing.
func BulkBytes(n int) int {
	size := n + len("$0\r\n\r\n")
	for ; n >= 10; n /= 10 {
		size++
	}
	return size
}

// Reset empties the writer and keeps its settings.
func (w *Writer) Reset() { w.Rewind(0) }

// Rewind drops what was written or lost since a Mark, at which the writer was not Full.
func (w *Writer) Rewind(mark int) { w.Buf, w.full, w.starved = w.Buf[:mark], false, false }

// Starved reports whether the writer has become Full for want of memory, and not by its limit or a Spill.
// A handler that writes a large reply before it changes a key asks in between.
func (w *Writer) Starved() bool { return w.starved }

// Reserve makes room for n more bytes, and reports whether it could. Otherwise the writer is Full.
func (w *Writer) Reserve(n int) bool { return cap(w.Buf)-len(w.Buf) >= n || w.grow(n) }

// lacksLine reports whether a header or a number has to be dropped. It leaves a small buffer to append.
func (w *Writer) lacksLine() bool { return cap(w.Buf) >= scratch.MaxBytes && !w.reserveLine() }

// reserveLine is apart so that lacksLine is inlined.
//
//go:noinline
func (w *Writer) reserveLine() bool { return w.Reserve(lineBytes) }

// Full reports whether the limit has been passed. A handler whose reply is not
// bounded by the size of the data stops when it is.
func (w *Writer) Full() bool { return w.full || w.Limit > 0 && len(w.Buf) > w.Limit }

// grow makes room for n more bytes, if the limit allows.
func (w *Writer) grow(n int) bool {
	w.full = w.full || w.Limit > 0 && len(w.Buf)+n > w.Limit
	if w.full {
		return false
	}
	if more := max(n, min(len(w.Buf), 256<<20)); len(w.Buf)+more < scratch.MinBytes {
		w.Buf = slices.Grow(w.Buf, more)
	} else if len(w.Buf)+more <= scratch.MaxBytes || w.Grow == nil {
		w.Buf = append(scratch.Get(len(w.Buf)+more), w.Buf...)
	} else if grown := w.Grow(w.Buf, more); grown != nil {
		w.Buf = grown
	} else {
		w.full, w.starved = true, true
	}
	return !w.full
}

// Spill makes the writer Full, and drops what was written since a Mark.
func (w *Writer) Spill(mark int) { w.Buf, w.full, w.starved = w.Buf[:mark], true, false }

func appendHeader(b []byte, mark byte, n int64) []byte {
	return append(strconv.AppendInt(append(b, mark), n, 10), '\r', '\n')
}

func (w *Writer) aggregate(mark byte, n int) error {
	if !w.RESP3 {
		mark = '*'
	}
	return w.header(mark, int64(n))
}

func (w *Writer) header(mark byte, n int64) error {
	if w.lacksLine() {
		return nil
	}
	switch {
	case uint64(n) < 10:
		w.Buf = append(w.Buf, mark, '0'+byte(n), '\r', '\n')
	case uint64(n) < 100:
		w.Buf = append(w.Buf, mark, '0'+byte(n)/10, '0'+byte(n)%10, '\r', '\n')
	default:
		w.Buf = appendHeader(w.Buf, mark, n)
	}
	return nil
}

// Raw writes bytes that are already RESP.
func (w *Writer) Raw(encoded []byte) error {
	if cap(w.Buf)-len(w.Buf) >= len(encoded) || w.grow(len(encoded)) {
		w.Buf = append(w.Buf, encoded...)
	}
	return nil
}

// OK writes +OK.
func (w *Writer) OK() error {
	w.Buf = append(w.Buf, "+OK\r\n"...)
	return nil
}

// Status writes a simple string, with spaces for line ends.
func (w *Writer) Status(text string) error {
	w.Buf = redcon.AppendString(w.Buf, text)
	return nil
}

// Error writes an error, with spaces for line ends. A handler returns its error
// instead, unless the error is an element of a larger reply.
func (w *Writer) Error(err error) error {
	w.Buf = redcon.AppendError(w.Buf, ErrorText(err))
	return nil
}

// Int writes an integer.
func (w *Writer) Int(n int64) error { return w.header(':', n) }

// Count writes an int as an integer.
func (w *Writer) Count(n int) error { return w.Int(int64(n)) }

// Bit writes the integer 1 or 0, in both versions.
func (w *Writer) Bit(on bool) error {
	if on {
		return w.Int(1)
	}
	return w.Int(0)
}

// Bool writes a boolean, which in RESP2 is a Bit.
func (w *Writer) Bool(on bool) error {
	switch {
	case !w.RESP3:
		return w.Bit(on)
	case on:
		w.Buf = append(w.Buf, "#t\r\n"...)
	default:
		w.Buf = append(w.Buf, "#f\r\n"...)
	}
	return nil
}

// Bulk writes a bulk string.
func (w *Writer) Bulk(data []byte) error {
	n := len(data)
	if need := n + 32; cap(w.Buf)-len(w.Buf) < need && !w.grow(need) {
		return nil
	}
	// There is room, so the header is written as one word, and the buffer never moves.
	buf, at := w.Buf[:cap(w.Buf)], len(w.Buf)
	switch {
	case n < 10:
		binary.LittleEndian.PutUint32(buf[at:], oneDigitBulk|uint32(n)<<8)
		at += 4
	case n < 100:
		binary.LittleEndian.PutUint64(buf[at:], twoDigitsBulk|uint64(uint8(n)/10)<<8|uint64(uint8(n)%10)<<16)
		at += 5
	default:
		at = len(appendHeader(w.Buf, '$', int64(n)))
	}
	w.Buf = w.Buf[:at+n+2]
	end := buf[at+n : at+n+2]
	end[0], end[1] = '\r', '\n'
	copy(buf[at:at+n], data)
	return nil
}

// BulkFrom writes a bulk string of a known size, whose bytes a function appends to the buffer.
func (w *Writer) BulkFrom(size int, appendTo func(buf []byte) []byte) error {
	if w.Reserve(size + lineBytes) {
		w.Buf = append(appendTo(appendHeader(w.Buf, '$', int64(size))), '\r', '\n')
	}
	return nil
}

// String writes a bulk string.
func (w *Writer) String(text string) error {
	return w.Bulk(unsafe.Slice(unsafe.StringData(text), len(text)))
}

// BulkInt writes an integer as a bulk string.
func (w *Writer) BulkInt(n int64) error {
	var space [20]byte
	return w.Bulk(strconv.AppendInt(space[:0], n, 10))
}

// Double writes a double, which in RESP2 is a bulk string.
func (w *Writer) Double(f float64) error {
	var space [40]byte
	return w.DoubleText(AppendFloat(space[:0], f))
}

// DoubleText is Double for a number that is already formatted.
func (w *Writer) DoubleText(text []byte) error {
	if !w.RESP3 {
		return w.Bulk(text)
	}
	if !w.lacksLine() {
		w.Buf = append(append(append(w.Buf, ','), text...), '\r', '\n')
	}
	return nil
}

// Text writes plain text: a verbatim string, which in RESP2 is a bulk string.
func (w *Writer) Text(text string) error {
	if !w.RESP3 {
		return w.String(text)
	}
	w.Buf = append(appendHeader(w.Buf, '=', int64(len(text)+4)), "txt:"+text+"\r\n"...)
	return nil
}

func (w *Writer) null(resp2 string) error {
	if w.RESP3 {
		resp2 = "_\r\n"
	}
	if !w.lacksLine() {
		w.Buf = append(w.Buf, resp2...)
	}
	return nil
}

// Null writes a missing string.
func (w *Writer) Null() error { return w.null("$-1\r\n") }

// NullArray writes a missing array.
func (w *Writer) NullArray() error { return w.null("*-1\r\n") }

// Array starts an array of n elements.
func (w *Writer) Array(n int) error { return w.aggregate('*', n) }

// Set starts a set of n elements, which in RESP2 is an array.
func (w *Writer) Set(n int) error { return w.aggregate('~', n) }

// Push starts an out-of-band message of n elements, which in RESP2 is an array.
func (w *Writer) Push(n int) error { return w.aggregate('>', n) }

// Map starts a map of n pairs, which in RESP2 is a flat array.
func (w *Writer) Map(n int) error {
	if !w.RESP3 {
		n *= 2
	}
	return w.aggregate('%', n)
}

// Strings writes an array of bulk strings.
func (w *Writer) Strings(texts ...string) error {
	w.Array(len(texts))
	for _, text := range texts {
		w.String(text)
	}
	return nil
}

// Command writes an array of bulk strings, as a request is.
func (w *Writer) Command(args ...[]byte) error {
	w.Array(len(args))
	for _, arg := range args {
		w.Bulk(arg)
	}
	return nil
}

// Mark returns the place where the next reply starts.
func (w *Writer) Mark() int { return len(w.Buf) }

// Before puts what write writes in front of all that was written since a Mark:
// for a header whose count is known only afterwards.
func (w *Writer) Before(mark int, write func()) error {
	end := len(w.Buf)
	write()
	var space [64]byte
	header := append(space[:0], w.Buf[end:]...)
	copy(w.Buf[mark+len(header):], w.Buf[mark:end])
	copy(w.Buf[mark:], header)
	return nil
}

// ArrayAt makes an array of the n elements written since a Mark.
func (w *Writer) ArrayAt(mark, n int) error { return w.Before(mark, func() { w.Array(n) }) }
