package geo

import "math"

// Polygon returns the points within some valid vertices. Its edges are straight on a
// map of longitude and latitude, so none crosses the 180th meridian.
func Polygon(vertices []Point) Shape {
	s := Shape{centre: centroid(vertices), vertices: vertices}
	// The radius, which decides the size of the tiles to search, reaches the farthest corner of the extent.
	b := extent(vertices)
	for _, corner := range [...]Point{{b.west, b.north}, {b.east, b.north}, {b.west, b.south}, {b.east, b.south}} {
		s.halfWidth = max(s.halfWidth, Distance(s.centre, corner))
	}
	return s
}

// centroid returns the point in the direction of the mean of the vertices, as seen from the centre of the Earth.
// Vertices around a pole may have theirs beyond the valid latitudes, and it is then moved to the nearest.
func centroid(vertices []Point) Point {
	var x, y, z float64
	for _, v := range vertices {
		longitude, latitude := radians(v.Longitude), radians(v.Latitude)
		x += float64(cos(latitude) * cos(longitude))
		y += float64(cos(latitude) * sin(longitude))
		z += sin(latitude)
	}
	latitude := math.Atan2(z, math.Hypot(x, y)) / radiansPerDegree
	return Point{math.Atan2(y, x) / radiansPerDegree, min(max(latitude, -maxLatitude), maxLatitude)}
}

func extent(vertices []Point) bounds {
	b := bounds{west: maxLongitude, east: -maxLongitude, south: maxLatitude, north: -maxLatitude}
	for _, v := range vertices {
		b.west = min(b.west, v.Longitude)
		b.east = max(b.east, v.Longitude)
		b.south = min(b.south, v.Latitude)
		b.north = max(b.north, v.Latitude)
	}
	return b
}

// encloses reports whether a line due east from a point crosses an odd number of edges.
func encloses(vertices []Point, p Point) bool {
	crossings := 0
	previous := vertices[len(vertices)-1]
	for _, v := range vertices {
		if (v.Latitude > p.Latitude) != (previous.Latitude > p.Latitude) {
			offset := (previous.Longitude - v.Longitude) * (p.Latitude - v.Latitude) / (previous.Latitude - v.Latitude)
			if p.Longitude < v.Longitude+offset {
				crossings++
			}
		}
		previous = v
	}
	return crossings%2 == 1
}

// withinOneTile reports whether an extent goes no further than the neighbours of a tile.
func withinOneTile(own, reach bounds) bool {
	width, height := own.east-own.west, own.north-own.south
	return own.west-width <= reach.west && reach.east <= own.east+width &&
		own.south-height <= reach.south && reach.north <= own.north+height
}
