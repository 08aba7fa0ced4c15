// Package geo is the geometry behind the geo commands. A point is kept in a
// sorted set under a score that interleaves the bits of its row and column in a
// grid of 2^26 by 2^26 tiles. Every tile of a coarser grid is then one range of
// scores, and a search reads the few tiles that cover its shape.
//
// Scores and distances follow Redis's arithmetic, rounding included. So products
// are converted to float64 before they are added, which stops the compiler from
// fusing the two operations on processors that can.
package geo

import "math"

// The bounds of the map, which are those of the Web Mercator projection.
const (
	maxLongitude = 180
	maxLatitude  = 85.05112878
)

// Point is a place on the Earth, in degrees.
type Point struct{ Longitude, Latitude float64 }

// Valid reports whether the point is on the map.
func (p Point) Valid() bool {
	return math.Abs(p.Longitude) <= maxLongitude && math.Abs(p.Latitude) <= maxLatitude
}

// Score returns the score of a valid point.
func (p Point) Score() float64 { return float64(tileAt(p, maxLatitude, finestLevel).code()) }

// FromScore returns the centre of the tile that a score names. Any score gives
// a valid point, since any sorted set can be searched.
func FromScore(score float64) Point {
	var code uint64
	switch {
	case score >= 1<<64:
	case score >= 0:
		code = uint64(score)
	default:
		code = uint64(int64(max(score, math.MinInt64)))
	}
	b := tile{row: evenBits(code), column: evenBits(code >> 1), level: finestLevel}.bounds()
	return Point{min((b.west+b.east)/2, maxLongitude), min((b.south+b.north)/2, maxLatitude)}
}

// Geohash returns the standard geohash of a valid point, whose grid reaches the
// poles. A score has bits for ten characters; the eleventh is always 0.
func (p Point) Geohash() (text [11]byte) {
	const alphabet = "0123456789bcdefghjkmnpqrstuvwxyz"
	code := tileAt(p, 90, finestLevel).code()
	for i := range 10 {
		text[i] = alphabet[code>>(2*finestLevel-5*(i+1))&31]
	}
	text[10] = alphabet[0]
	return text
}

const (
	earthRadius      = 6372797.560856 // in meters
	radiansPerDegree = math.Pi / 180
)

func radians(degrees float64) float64 { return float64(degrees * radiansPerDegree) }

// Distance returns the great-circle distance between valid points, in meters.
func Distance(a, b Point) float64 {
	across := sin((radians(b.Longitude) - radians(a.Longitude)) / 2)
	if across == 0 {
		return meridianDistance(a, b)
	}
	from, to := radians(a.Latitude), radians(b.Latitude)
	along := sin((to - from) / 2)
	haversine := float64(along*along) + float64(cos(from)*cos(to)*across*across)
	return 2 * earthRadius * asin(math.Sqrt(min(haversine, 1)))
}

func meridianDistance(a, b Point) float64 {
	return earthRadius * math.Abs(radians(b.Latitude)-radians(a.Latitude))
}
