package hll

import (
	"encoding/binary"
	"errors"
)

const (
	indexBits     = 14
	registerCount = 1 << indexBits
	rankBits      = 6

	magic      = "HYLL"
	encodingAt = 4
	countAt    = 8
	headerSize = 16
	staleCount = 1 << 63

	dense  = 0
	sparse = 1
)

// ErrCorrupt means that the runs of a sparse sketch do not add up.
var ErrCorrupt = errors.New("corrupt HyperLogLog")

// Sketch is an encoded HyperLogLog. A dense one changes in place; a sparse one
// changes like a slice under append.
type Sketch []byte

// New returns an empty sketch, in buffer's memory if that is large enough.
func New(buffer []byte) Sketch {
	header := [headerSize]byte{encodingAt: sparse}
	copy(header[:], magic)
	return run{length: registerCount}.appendTo(append(buffer[:0], header[:]...))
}

// Valid reports whether the header and size are a sketch's, which every other
// method requires.
func (s Sketch) Valid() bool {
	return len(s) >= headerSize && string(s[:len(magic)]) == magic &&
		(s[encodingAt] == sparse || s.Dense() && len(s) == denseSize)
}

// Dense reports whether the sketch has the dense encoding.
func (s Sketch) Dense() bool { return s[encodingAt] == dense }

// Add counts an element, and reports whether that changed a register. A sparse
// sketch that would outgrow sparseLimit bytes becomes dense.
func (s Sketch) Add(element []byte, sparseLimit int) (Sketch, bool, error) {
	index, rank := registerOf(element)
	s, raised, err := s.raise(index, rank, sparseLimit)
	if raised {
		s.ForgetCount()
	}
	return s, raised, err
}

func (s Sketch) raise(index int, rank uint8, sparseLimit int) (Sketch, bool, error) {
	if s.Dense() {
		return s, s.raiseDense(index, rank), nil
	}
	return s.raiseSparse(index, rank, sparseLimit)
}

// ForgetCount marks the cached count as stale.
func (s Sketch) ForgetCount() { s[headerSize-1] |= staleCount >> 56 }

// CachedCount returns the count in the header, unless it is stale.
func (s Sketch) CachedCount() (count uint64, ok bool) {
	count = binary.LittleEndian.Uint64(s[countAt:])
	return count, count&staleCount == 0
}

// CacheCount stores a count in the header.
func (s Sketch) CacheCount(count uint64) { binary.LittleEndian.PutUint64(s[countAt:], count) }

// Count estimates the number of distinct elements from the registers.
func (s Sketch) Count() (uint64, error) {
	var ranks histogram
	if s.Dense() {
		s.eachDense(func(_ int, rank uint8) { ranks[rank]++ })
	} else if err := s.eachRun(func(_ int, r run) { ranks[r.rank] += r.length }); err != nil {
		return 0, err
	}
	return ranks.estimate(), nil
}
