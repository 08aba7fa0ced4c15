package dict

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

const (
	hashBits = 32
	tagBits  = 16
	// A split uses up a bit of each tag. The keys are hashed again before fewer than minTagBits are left.
	minTagBits = 12

	// segmentSlots leaves room for the padding in a size class of Go's allocator.
	segmentSlots = 255
	// spareSlots is how many slots a segment grows by.
	spareSlots = 24
	minWidth   = 4
	// padding lets the last slot be read as eight bytes.
	padding = 8 - minWidth
)

// slot is the address of a record, above the tag of its key.
type slot uint64

func slotOf(tag uint16, at address) slot { return slot(at)<<tagBits | slot(tag) }

func (s slot) tag() uint16      { return uint16(s) }
func (s slot) address() address { return address(s >> tagBits) }

// width returns how many bytes the slot needs.
func (s slot) width() int { return max((bits.Len64(uint64(s))+7)/8, minWidth) }

// segment indexes the hashes that share their top depth bits.
type segment struct {
	slots    []byte // count slots in the order of their tags, each in width bytes
	mask     slot   // has ones for the bits of a slot
	position uint32 // in index.segments
	count    uint16
	known    uint16 // has a one for each bit of the tags that is in use
	depth    uint8
	width    uint8
}

func (s *segment) len() int { return int(s.count) }

func (s *segment) tagOf(hash uint32) uint16 {
	return uint16(uint64(hash)<<(s.depth&63)>>(hashBits-tagBits)) & s.known
}

// word returns the eight bytes from the start of a slot on. The slot must be within the
// segment's bytes: every lookup reads several, and checking each would double its cost.
func (s *segment) word(i int) *[8]byte {
	return (*[8]byte)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(s.slots)), i*int(s.width)))
}

func (s *segment) tag(i int) uint16 { return binary.LittleEndian.Uint16(s.word(i)[:]) }

func (s *segment) slot(i int) slot { return slot(binary.LittleEndian.Uint64(s.word(i)[:])) & s.mask }

// put needs a slot that fits the segment's width.
func (s *segment) put(i int, value slot) {
	word := s.word(i)[:]
	binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)&^uint64(s.mask)|uint64(value))
}

func (s *segment) setWidth(width int) {
	s.width = uint8(width)
	s.mask = ^slot(0) >> (64 - 8*width)
}

// seek returns the first slot whose tag is not below the given one, or the number of slots.
func (s *segment) seek(tag uint16) int {
	n := s.len()
	if n == 0 {
		return 0
	}
	// The second guess corrects the first by the tag that is found there.
	i := int(tag) * n >> tagBits
	i = min(max(i+(int(tag)-int(s.tag(i)))*n>>tagBits, 0), n-1)
	if s.tag(i) < tag {
		for i++; i < n && s.tag(i) < tag; i++ {
		}
		return i
	}
	for i > 0 && s.tag(i-1) >= tag {
		i--
	}
	return i
}

// appendTo appends the slots.
func (s *segment) appendTo(dst []slot) []slot {
	for i := range s.len() {
		dst = append(dst, s.slot(i))
	}
	return dst
}

// newSlots returns the bytes for so many slots and a few more, with all that the allocator rounds them up to.
func newSlots(count, width int) []byte {
	slots := slices.Grow([]byte(nil), min(count+spareSlots, segmentSlots)*width+padding)
	return slots[:cap(slots)]
}
