package rdb

import (
	"bufio"
	"slices"

	"github.com/darterdb/darter/engine/rdb/crc"
)

// maxIdleBytes is the most that a buffer keeps after the large value that grew it.
const maxIdleBytes = 4 << 20

// source is a cursor over a stream, which it sums. Its data starts with the
// present item. It only peeks at the stream's latest bytes, so that it can leave
// there whatever follows the snapshot.
type source struct {
	Cursor
	stream *bufio.Reader
	buffer []byte // earlier items, then data
	peeked int    // how many of the buffer's last bytes the stream still holds
	offset int64  // of data
	sum    uint64 // of all before the buffer
}

func (s *source) open(stream *bufio.Reader) { s.stream, s.extend = stream, s.fill }

// startItem lets go of all that has been read.
func (s *source) startItem() {
	s.offset += int64(s.at)
	s.data, s.at = s.data[s.at:], 0
}

// sumSoFar returns the sum of all before the present item.
func (s *source) sumSoFar() uint64 { return crc.Update(s.sum, s.buffer[:len(s.buffer)-len(s.data)]) }

func (s *source) fill() error {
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
