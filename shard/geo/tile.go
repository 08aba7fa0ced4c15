package geo

const finestLevel = 26

// tile is one square of the grid that has 2^level rows and columns. A point on
// the map's north or east edge falls in a tile just beyond the grid.
type tile struct {
	row, column uint32
	level       int
}

type bounds struct{ west, east, south, north float64 }

func tileAt(p Point, latitudeLimit float64, level int) tile {
	index := func(degrees, limit float64) uint32 {
		return uint32((degrees + limit) / (2 * limit) * float64(int(1)<<level))
	}
	return tile{index(p.Latitude, latitudeLimit), index(p.Longitude, maxLongitude), level}
}

func (t tile) bounds() bounds {
	edge := func(index uint32, limit float64) float64 {
		return float64(float64(index)/float64(int(1)<<t.level)*(2*limit)) - limit
	}
	return bounds{
		edge(t.column, maxLongitude), edge(t.column+1, maxLongitude),
		edge(t.row, maxLatitude), edge(t.row+1, maxLatitude),
	}
}

// neighbour returns the tile some steps north and east; the map wraps around.
func (t tile) neighbour(north, east int) tile {
	move := func(index uint32, steps int) uint32 {
		if steps == 0 {
			return index
		}
		return (index + uint32(steps)) & (1<<t.level - 1)
	}
	return tile{move(t.row, north), move(t.column, east), t.level}
}

// code interleaves the row, in the even bits, with the column.
func (t tile) code() uint64 { return spread(t.row) | spread(t.column)<<1 }

func (t tile) scores() Interval {
	shift := 2 * (finestLevel - t.level)
	return Interval{float64(t.code() << shift), float64((t.code() + 1) << shift)}
}

// lanes[i] has alternating runs of 2^i ones and zeros.
var lanes = [...]uint64{
	0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
	0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff,
}

// spread moves bit i to bit 2i.
func spread(index uint32) uint64 {
	x := uint64(index)
	for i := 4; i >= 0; i-- {
		x = (x | x<<(1<<i)) & lanes[i]
	}
	return x
}

// evenBits undoes spread.
func evenBits(x uint64) uint32 {
	x &= lanes[0]
	for i := range 5 {
		x = (x | x>>(1<<i)) & lanes[i+1]
	}
	return uint32(x)
}
