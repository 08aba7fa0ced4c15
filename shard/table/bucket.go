package table

import (
	"encoding/binary"
	"math/bits"

	"github.com/darterdb/darter/shard/arena"
)

const slotsPerBucket = 10

type bucket struct {
	tags     [slotsPerBucket]byte // 0 is an empty slot
	high     [slotsPerBucket]byte // with low, the slot's Ref
	low      [slotsPerBucket]uint32
	volatile slotSet // the keys that have a deadline
	passed   uint16  // how many keys went past this bucket because it was full
}

// slotSet has a bit for each slot of a bucket.
type slotSet uint16

const allSlots slotSet = 1<<slotsPerBucket - 1

func (s slotSet) first() int    { return bits.TrailingZeros16(uint16(s)) }
func (s slotSet) rest() slotSet { return s & (s - 1) }

func tagOf(hash uint64) byte { return max(byte(hash), 1) }

// zeroBytes returns a bit for each byte of word that is zero.
func zeroBytes(word uint64) slotSet {
	const low7 = 0x7f7f7f7f7f7f7f7f
	tops := ^(word&low7 + low7 | word | low7)
	return slotSet(tops * 0x0002040810204081 >> 56)
}

// match returns the slots that have the tag.
func (b *bucket) match(tag byte) slotSet {
	spread := uint64(tag) * 0x0101010101010101
	return zeroBytes(binary.LittleEndian.Uint64(b.tags[:])^spread) | zeroBytes(binary.LittleEndian.Uint64(b.tags[2:])^spread)<<2
}

func (b *bucket) occupied() slotSet { return allSlots &^ b.match(0) }

func (b *bucket) ref(slot int) arena.Ref {
	return arena.Ref(b.high[slot])<<32 | arena.Ref(b.low[slot])
}

func (b *bucket) set(slot int, ref arena.Ref, volatile bool) {
	b.high[slot] = byte(ref >> 32)
	b.low[slot] = uint32(ref)
	b.volatile &^= 1 << slot
	if volatile {
		b.volatile |= 1 << slot
	}
}
