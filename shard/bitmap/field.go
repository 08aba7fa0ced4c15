package bitmap

import (
	"encoding/binary"
	"math"
)

// Field is an integer at any bit offset, with its highest bit first. A signed
// one is 1 to 64 bits wide, an unsigned one 1 to 63.
type Field struct {
	Offset int64
	Width  int
	Signed bool
}

// Overflow says what becomes of a value that a field cannot hold.
type Overflow uint8

const (
	// Wrap keeps the low bits.
	Wrap Overflow = iota
	// Saturate takes the nearest value that fits.
	Saturate
	// Fail refuses it.
	Fail
)

// window is the bytes that a field can overlap.
type window [9]byte

// End returns the length of the shortest string that holds the field.
func (f Field) End() int { return int((f.Offset + int64(f.Width) + 7) / 8) }

// Get reads the field. Bits past the end of b are zero.
func (f Field) Get(b []byte) int64 {
	var w window
	copy(w[:], b[min(f.Offset/8, int64(len(b))):])
	skip := f.Offset % 8
	return f.fromTop(binary.BigEndian.Uint64(w[:])<<skip | uint64(w[8])>>(8-skip))
}

// Set writes the low bits of value into the field, which must be inside b.
func (f Field) Set(b []byte, value int64) {
	flips := uint64(f.Get(b)^value) << (64 - f.Width)
	var w window
	skip := f.Offset % 8
	binary.BigEndian.PutUint64(w[:], flips>>skip)
	w[8] = byte(flips << (8 - skip))
	b = b[f.Offset/8 : f.End()]
	for i := range b {
		b[i] ^= w[i]
	}
}

// fromTop returns the value that the highest Width bits of a word stand for.
func (f Field) fromTop(word uint64) int64 {
	if f.Signed {
		return int64(word) >> (64 - f.Width)
	}
	return int64(word >> (64 - f.Width))
}

func (f Field) limits() (lowest, highest int64) {
	if f.Signed {
		return math.MinInt64 >> (64 - f.Width), math.MaxInt64 >> (64 - f.Width)
	}
	return 0, math.MaxInt64 >> (63 - f.Width)
}

// Fit returns what the field holds after being set to value, or false if that
// fails. An unsigned field takes a negative value for a very large one.
func (f Field) Fit(value int64, overflow Overflow) (int64, bool) {
	return f.settle(value, value >= 0 || !f.Signed, false, overflow)
}

// Add returns what the field holds after adding delta to its value, or false if that fails.
func (f Field) Add(value, delta int64, overflow Overflow) (int64, bool) {
	sum := value + delta
	return f.settle(sum, delta >= 0, (sum >= value) != (delta >= 0), overflow)
}

// settle applies the policy to a result that may have passed the field's upper
// or lower limit, or even have wrapped around 64 bits.
func (f Field) settle(result int64, upward, wrapped bool, overflow Overflow) (int64, bool) {
	lowest, highest := f.limits()
	switch {
	case !wrapped && lowest <= result && result <= highest:
		return result, true
	case overflow == Wrap:
		return f.fromTop(uint64(result) << (64 - f.Width)), true
	case upward:
		return highest, overflow == Saturate
	}
	return lowest, overflow == Saturate
}
