package slot

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"
)

// Set is a set of slots. As text it is ranges, such as "0-99 512".
type Set [Count / 64]uint64

// Range is the slots from First to Last.
type Range struct{ First, Last Slot }

// All returns every slot.
func All() (s Set) {
	for i := range s {
		s[i] = ^uint64(0)
	}
	return s
}

// Has reports whether a slot is in the set.
func (s *Set) Has(slot Slot) bool { return s[slot%Count/64]>>(slot%64)&1 != 0 }

// Add puts a slot in the set.
func (s *Set) Add(slot Slot) { s[slot/64] |= 1 << (slot % 64) }

// AddAll puts another set's slots in.
func (s *Set) AddAll(other *Set) {
	for i := range s {
		s[i] |= other[i]
	}
}

// RemoveAll takes another set's slots out.
func (s *Set) RemoveAll(other *Set) {
	for i := range s {
		s[i] &^= other[i]
	}
}

// Len returns the number of slots.
func (s *Set) Len() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// Highest returns up to n of the slots, from the top.
func (s *Set) Highest(n int) (taken Set) {
	for slot := Count - 1; slot >= 0 && n > 0; slot-- {
		if s.Has(Slot(slot)) {
			taken.Add(Slot(slot))
			n--
		}
	}
	return taken
}

// Ranges returns the runs of slots, in order.
func (s *Set) Ranges() (ranges []Range) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			slot := Slot(i*64 + bits.TrailingZeros64(word))
			if n := len(ranges); n > 0 && ranges[n-1].Last == slot-1 {
				ranges[n-1].Last = slot
			} else {
				ranges = append(ranges, Range{slot, slot})
			}
		}
	}
	return ranges
}

func (r Range) String() string {
	if r.First == r.Last {
		return strconv.Itoa(int(r.First))
	}
	return fmt.Sprintf("%d-%d", r.First, r.Last)
}

func (s *Set) String() string {
	var words []string
	for _, r := range s.Ranges() {
		words = append(words, r.String())
	}
	return strings.Join(words, " ")
}

// MarshalText implements encoding.TextMarshaler.
func (s *Set) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Set) UnmarshalText(text []byte) error {
	*s = Set{}
	for word := range strings.FieldsSeq(string(text)) {
		from, to, isRange := strings.Cut(word, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(from, 10, 14)
		last, lastErr := strconv.ParseUint(to, 10, 14)
		if firstErr != nil || lastErr != nil || first > last {
			return fmt.Errorf("%.20q is not a range of slots", word)
		}
		for slot := Slot(first); slot <= Slot(last); slot++ {
			s.Add(slot)
		}
	}
	return nil
}
