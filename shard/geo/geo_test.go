package geo

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func points(longitude, latitude float64) *rapid.Generator[Point] {
	return rapid.Custom(func(t *rapid.T) Point {
		return Point{
			rapid.Float64Range(-longitude, longitude).Draw(t, "longitude"),
			rapid.Float64Range(-latitude, latitude).Draw(t, "latitude"),
		}
	})
}

func TestScoreKeepsAPointToWithinHalfAMeter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := points(maxLongitude, maxLatitude).Draw(t, "point")
		require.Less(t, Distance(p, FromScore(p.Score())), 0.5)
	})
}

func TestAnyScoreIsAValidPoint(t *testing.T) {
	scores := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.Inf(1), math.Inf(-1), -1, 1 << 63}))
	rapid.Check(t, func(t *rapid.T) { require.True(t, FromScore(scores.Draw(t, "score")).Valid()) })
}

func TestGeohashIsTheStandardOne(t *testing.T) {
	text := Point{10.40744, 57.64911}.Geohash()
	require.Equal(t, "u4pruydqqv0", string(text[:]))
}

func TestTrigonometryAgreesWithPackageMath(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.Float64Range(-math.Pi, math.Pi).Draw(t, "angle")
		require.InDelta(t, math.Sin(x), sin(x), 3e-16)
		require.InDelta(t, math.Cos(x), cos(x), 3e-16)
		y := rapid.Float64Range(0, 1).Draw(t, "sine")
		require.InDelta(t, y, math.Sin(asin(y)), 3e-16)
	})
}

func TestCoverHoldsEachPointOfAShapeOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		centre, offset := points(179.9, 75).Draw(t, "centre"), points(4, 4).Draw(t, "offset")
		score := Point{math.Remainder(centre.Longitude+offset.Longitude, 360), centre.Latitude + offset.Latitude}.Score()
		p := FromScore(score)
		reach := Distance(centre, p) * rapid.Float64Range(1.01, 3).Draw(t, "slack")
		for _, shape := range []Shape{Circle(centre, reach), Box(centre, 2.5*reach, 2*reach)} {
			_, inside := shape.Contains(p)
			require.True(t, inside)
			found := 0
			for _, scores := range shape.Cover() {
				if scores.Low <= score && score < scores.High {
					found++
				}
			}
			require.Equal(t, 1, found)
		}
	})
}

func TestCoverHoldsEachPointOfAPolygonOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// Vertices are drawn towards one point, so that polygons are of every size and in every place.
		anywhere := points(179.999, 85)
		anchor, scale := anywhere.Draw(t, "anchor"), math.Ldexp(1, -rapid.IntRange(0, 16).Draw(t, "shrinking"))
		near := rapid.Map(anywhere, func(p Point) Point {
			return Point{anchor.Longitude + scale*(p.Longitude-anchor.Longitude), anchor.Latitude + scale*(p.Latitude-anchor.Latitude)}
		})
		shape := Polygon(rapid.SliceOfN(near, 3, 8).Draw(t, "vertices"))
		for _, p := range rapid.SliceOfN(near, 30, 30).Draw(t, "points") {
			score, found := p.Score(), 0
			for _, scores := range shape.Cover() {
				if scores.Low <= score && score < scores.High {
					found++
				}
			}
			if _, inside := shape.Contains(FromScore(score)); inside {
				require.Equal(t, 1, found)
			}
		}
	})
}
