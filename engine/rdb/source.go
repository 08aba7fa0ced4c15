package rdb

import (
	"bufio"
	"bytes"
	"errors"
	"slices"

	"github.com/darterdb/darter/engine/rdb/crc"
)

// maxIdleBytes is the most that a buffer keeps after the large value that grew it.
const maxIdleBytes = 4 << 20

// source is a cursor over a stream, which it sums. Its data starts with the
// present item, or with what is left of a large value. It only peeks at the stream's
// latest bytes, so that it can leave there whatever follows the snapshot.
type source struct {
	Cursor
	stream *bufio.Reader
	buffer []byte // earlier items, then data
	peeked int    // how many of the buffer's last bytes the stream still holds
	offset int64  // of data
	sum    uint64 // of all before the buffer
	// limit, unless it is 0, is the length of data at which fill returns errLarge.
	limit int
	// progress is told the offset each time that a large value needs more of the stream.
	progress func(offset int64) error
}

func (s *source) open(stream *bufio.Reader) {
	s.stream, s.extend = stream, s.fill
	s.progress = func(int64) error { return nil }
}

// startItem lets go of all that has been read.
func (s *source) startItem() {
	s.offset += int64(s.at)
	s.data, s.at = s.data[s.at:], 0
}

// sumSoFar returns the sum of all before the present item.
func (s *source) sumSoFar() uint64 { return crc.Update(s.sum, s.buffer[:len(s.buffer)-len(s.data)]) }

func (s *source) fill() error {
	if s.limit != 0 && len(s.data) >= s.limit {
		return errLarge
	}
	if s.streams {
		s.startItem()
		if err := s.progress(s.offset); err != nil {
			return err
		}
	}
	if _, err := s.stream.Discard(s.peeked); err != nil {
		return err
	}
	s.peeked = 0
	if _, err := s.stream.Peek(1); err != nil {
		return err
	}
	fresh, err := s.stream.Peek(s.stream.Buffered())
	if len(s.data) < len(s.buffer) {
		s.sum = s.sumSoFar()
		if cap(s.buffer) > maxIdleBytes {
			s.buffer = nil
		}
		s.buffer = append(s.buffer[:0], s.data...)
	}
	if len(fresh) > cap(s.buffer)-len(s.buffer) {
		s.buffer = slices.Grow(s.buffer, len(s.buffer)+len(fresh))
	}
	s.buffer = append(s.buffer, fresh...)
	s.data, s.peeked = s.buffer, len(fresh)
	return err
}

// close takes from the stream exactly what has been read.
func (s *source) close() error {
	s.startItem()
	_, err := s.stream.Discard(s.peeked - len(s.data))
	return err
}

// largeBytes is the size from which a Reader leaves a value in its stream. A compressed
// string counts for what it expands to as well.
const largeBytes = 512 << 10

// errLarge ends the search for the end of such a value.
var errLarge = errors.New("the value is large")

// IsLarge reports whether the value is still in the reader's stream. It can then be read
// only once, and only before the reader's next key.
func (e *Entry) IsLarge() bool { return e.reader != nil }

// OnProgress has a function told, while a large value is read, how many bytes of the snapshot
// have been. An error from it ends the reading.
func (r *Reader) OnProgress(progress func(bytes int64) error) { r.in.progress = progress }

// leaveUnread goes back to the start of a value that has turned out to be large.
func (r *Reader) leaveUnread(e *Entry) {
	e.Key, e.Value, e.reader = bytes.Clone(r.key()), nil, r
	unread := *e
	r.unread = &unread
	r.in.at = r.valueAt
	r.endKey(e)
}

func (r *Reader) skipUnread() error {
	e := r.unread
	var d Decoder
	err := d.readEntry(e, func() error {
		d.codec.Skip(d.in, e.Type)
		return nil
	})
	if err != nil {
		return e.Fault(err)
	}
	return nil
}

// readEntry points the decoder at an entry's value, and calls a function that reads all of it.
func (d *Decoder) readEntry(e *Entry, read func() error) (err error) {
	defer catch(&err)
	r := e.reader
	if r == nil {
		d.open(e.Type, e.Value)
		return read()
	}
	if r.unread == nil || r.unread.Offset != e.Offset {
		panic("rdb: a large value was read twice, or after the next key")
	}
	r.unread = nil
	d.openAt(e.Type, &r.in.Cursor)
	r.in.streams = true
	defer func() {
		r.in.streams = false
		d.scratch.trim()
		d.packScratch.trim()
	}()
	return read()
}
