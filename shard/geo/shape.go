package geo

import (
	"math"
	"slices"
)

// Shape is an area around a valid point: a circle, a box whose sides follow
// meridians and parallels, or a polygon. Lengths are in meters.
type Shape struct {
	centre                Point
	halfWidth, halfHeight float64
	box                   bool
	vertices              []Point // of a polygon, or nil
}

// Circle returns the points within a radius of a centre.
func Circle(centre Point, radius float64) Shape {
	return Shape{centre: centre, halfWidth: radius, halfHeight: radius}
}

// Box returns the points within a box around a centre.
func Box(centre Point, width, height float64) Shape {
	return Shape{centre: centre, halfWidth: width / 2, halfHeight: height / 2, box: true}
}

// Contains reports whether a point is in the shape, and if so how far it is from
// the centre.
func (s Shape) Contains(p Point) (distance float64, ok bool) {
	if s.vertices != nil {
		if !encloses(s.vertices, p) {
			return 0, false
		}
		return Distance(s.centre, p), true
	}
	if !s.box {
		distance = Distance(s.centre, p)
		return distance, distance <= s.halfWidth
	}
	if meridianDistance(p, s.centre) > s.halfHeight || Distance(p, Point{s.centre.Longitude, p.Latitude}) > s.halfWidth {
		return 0, false
	}
	return Distance(s.centre, p), true
}

// Interval is the scores from Low up to, but not including, High.
type Interval struct{ Low, High float64 }

// searchOrder lists the steps north and east to a tile's neighbours. Unsorted
// results come in this order, as they do from Redis.
var searchOrder = [...]struct{ north, east int }{
	{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {1, -1}, {-1, 1}, {-1, -1},
}

// Cover returns up to nine disjoint intervals in which to look for the shape's
// points: the tile of its centre, and the neighbours that it reaches into.
func (s Shape) Cover() []Interval {
	reach := s.bounds()
	middle := tileAt(s.centre, maxLatitude, s.level())
	if middle.level > 1 && !neighboursEnclose(middle, reach) {
		middle = tileAt(s.centre, maxLatitude, middle.level-1)
	}
	// The edges of a polygon may pass far from its centre, so the estimate can be off by more.
	for s.vertices != nil && middle.level > 1 && !withinOneTile(middle.bounds(), reach) {
		middle = tileAt(s.centre, maxLatitude, middle.level-1)
	}
	own := middle.bounds()
	cover := make([]Interval, 0, len(searchOrder))
	for _, step := range searchOrder {
		needless := step.north > 0 && own.north > reach.north || step.north < 0 && own.south < reach.south ||
			step.east > 0 && own.east > reach.east || step.east < 0 && own.west < reach.west
		scores := middle.neighbour(step.north, step.east).scores()
		if (middle.level == 1 || !needless) && !slices.Contains(cover, scores) {
			cover = append(cover, scores)
		}
	}
	return cover
}

func neighboursEnclose(t tile, reach bounds) bool {
	northEast, southWest := t.neighbour(1, 1).bounds(), t.neighbour(-1, -1).bounds()
	return northEast.north >= reach.north && northEast.east >= reach.east &&
		southWest.south <= reach.south && southWest.west <= reach.west
}

// bounds returns the shape's extent. It spans the most longitude on the side
// that is nearer to a pole.
func (s Shape) bounds() bounds {
	if s.vertices != nil {
		return extent(s.vertices)
	}
	c := s.centre
	along := s.halfHeight / earthRadius / radiansPerDegree
	across := s.halfWidth / earthRadius / math.Cos(radians(math.Abs(c.Latitude)+along)) / radiansPerDegree
	return bounds{c.Longitude - across, c.Longitude + across, c.Latitude - along, c.Latitude + along}
}

// level estimates the finest grid whose tiles are wider than the shape's radius.
func (s Shape) level() int {
	const halfEquator = 20037726.37
	radius := s.halfWidth
	if s.box {
		radius = math.Hypot(s.halfWidth, s.halfHeight)
	}
	if radius == 0 {
		return finestLevel
	}
	level := -1
	for ; radius < halfEquator; radius *= 2 {
		level++
	}
	// Tiles narrow towards the poles.
	switch latitude := math.Abs(s.centre.Latitude); {
	case latitude > 80:
		level -= 2
	case latitude > 66:
		level--
	}
	return min(max(level, 1), finestLevel)
}
