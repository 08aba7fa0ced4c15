package dict

import "math/rand/v2"

// A collection that is packed and then grows again gets a dictionary with another seed, and so with
// another order. That may happen between two calls of a scan. So a cursor has a stamp of the seed,
// and a scan that meets another seed starts again. A cursor has at most 14 digits, which Lua prints exactly.
const (
	stampBits = 12
	// maxRestarts lets a scan end even if its calls go to several servers in turn.
	maxRestarts = 3
	// restartCount is enough to finish in one call with a collection that stays near the bound of packing.
	restartCount = 16 * maxPackedLen
)

var firstSeed = rand.Uint64()

// newSeed returns one of as many seeds as there are stamps, so that equal stamps mean equal seeds.
func newSeed() uint64 {
	const oddStride = 0x9e3779b97f4a7c15
	return firstSeed + oddStride*rand.Uint64N(1<<stampBits)
}

func stampOf(seed uint64) uint64 { return seed % (1 << stampBits) }

// position is what a cursor says.
type position struct {
	hash     uint32 // the next to visit
	stamp    uint64
	restarts uint64
}

func parseCursor(cursor uint64) position {
	return position{uint32(cursor), stampOf(cursor >> hashBits), cursor >> (hashBits + stampBits)}
}

func (p position) cursor() uint64 {
	if p.hash == 0 {
		return 0
	}
	return (p.restarts<<stampBits|p.stamp)<<hashBits | uint64(p.hash)
}
