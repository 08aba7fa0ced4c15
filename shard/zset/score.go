package zset

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// packedScore is a score as a packed set keeps it: a byte that gives a width,
// then that many bytes. Width 8 is a float64. A smaller width is a whole number,
// zigzag-coded.
type packedScore struct {
	bits  uint64
	width int
}

const (
	floatWidth = 8
	maxWhole   = 1 << 53
)

// storedScore returns a score as a set keeps it. In Redis a listpack loses the sign of a zero, and a skiplist does not.
func storedScore(score float64, skiplist bool) float64 {
	if score == 0 && !skiplist {
		return 0
	}
	return score
}

func packScore(score float64) packedScore {
	whole := int64(score)
	if math.Abs(score) > maxWhole || math.Float64bits(float64(whole)) != math.Float64bits(score) {
		return packedScore{math.Float64bits(score), floatWidth}
	}
	zigzag := uint64(whole<<1 ^ whole>>63)
	return packedScore{zigzag, (bits.Len64(zigzag) + 7) / 8}
}

func (p packedScore) size() int { return 1 + p.width }

func (p packedScore) put(dst []byte) int {
	dst[0] = byte(p.width)
	for i := range p.width {
		dst[1+i] = byte(p.bits >> (8 * i))
	}
	return p.size()
}

// scoreSize returns the size of a packed score from its first byte.
func scoreSize(width byte) int { return 1 + int(width) }

func readScore(src []byte) float64 {
	width := src[0]
	var word uint64
	if len(src) > floatWidth {
		word = binary.LittleEndian.Uint64(src[1:]) & (1<<(8*width) - 1)
	} else {
		for i := width; i > 0; i-- {
			word = word<<8 | uint64(src[i])
		}
	}
	if width == floatWidth {
		return math.Float64frombits(word)
	}
	return float64(int64(word>>1) ^ -int64(word&1))
}
