package differential

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/darterdb/darter/test/harness"
)

const distancesPrefix = "distances:"

// storedDistances allows for Redis's C library, whose sine and cosine are one bit
// from the nearest double about once in a thousand calls, where darter's are the
// nearest. The arcsine magnifies that towards the antipode.
var storedDistances = numbers(func(want, got float64) bool { return math.Abs(want-got) <= 1e-12*want })

func init() {
	const (
		point  = " <longitude> <latitude>"
		radius = " <length> <unit>"
		order  = " [ASC|DESC] [COUNT <count> [ANY]]"
		with   = order + " [WITHCOORD] [WITHDIST] [WITHHASH]"
		area   = " (FROMMEMBER <member>|FROMLONLAT" + point + ") (BYRADIUS" + radius + "|BYBOX <length>" + radius + ")"
		// Small polygons, since Valkey may miss places in one that spans much of the globe.
		polygon = " BYPOLYGON #{<near> <near>}"
		square  = " BYPOLYGON 4 -2 -2 <near> 2 2 <near> 2 -2"
	)
	register(family{
		name:   "geo",
		create: "GEOADD <key> {" + point + " <member>}",
		words: map[string]word{
			"longitude": anyOf(degrees(180), degrees(3), degrees(0.01)),
			"latitude":  anyOf(degrees(86), degrees(3), degrees(0.01)),
			"near":      degrees(3),
			"length":    anyOf(between(0, 10), between(0, 1000), between(0, 30000)),
			"unit":      oneOf("m", "km", "KM", "ft", "mi"),
			// Redis leaves open the order of places at one point, and any other sorted
			// set has many. So only sets that GEOADD alone has written are sorted.
			"places":    oneOf("places:0", "places:1", "places:2"),
			"distances": oneOf(distancesPrefix+"0", distancesPrefix+"1"),
		},
		converted: map[string]string{"zset-max-listpack-entries": "3"},
		rows: []row{
			{syntax: "GEOADD (<key>|<places>) {" + point + " <member>}", weight: 6},
			{syntax: "GEOADD <key> {NX|XX|CH} {" + point + " <member>}"},
			{syntax: "ZREM <places> {<member>}"},
			{syntax: "GEOPOS <key> {<member>}", compare: floats},
			{syntax: "GEOHASH <key> {<member>}"},
			{syntax: "GEODIST <key> <member> <member> [<unit>]"},
			{syntax: "GEORADIUS <places>" + point + radius + with, compare: floats},
			{syntax: "GEORADIUS_RO <places>" + point + radius + with, compare: floats},
			{syntax: "GEORADIUSBYMEMBER <places> <member>" + radius + with, compare: floats},
			{syntax: "GEORADIUSBYMEMBER_RO <places> <member>" + radius + with, compare: floats},
			{syntax: "GEORADIUS <places>" + point + radius + order + " STORE <key>"},
			{syntax: "GEORADIUSBYMEMBER <places> <member>" + radius + order + " STORE <key>"},
			{syntax: "GEOSEARCH <places>" + area + with, compare: floats, weight: 3},
			{syntax: "GEOSEARCH <key>" + area + " [WITHCOORD] [WITHDIST] [WITHHASH]", compare: floats},
			{syntax: "GEOSEARCHSTORE <key> <key>" + area},
			{syntax: "GEORADIUS <key>" + point + radius + " [STORE <key>]"},
			{syntax: "GEOSEARCHSTORE <key> <places>" + area + order},
			{syntax: "GEOSEARCHSTORE <distances> <places>" + area + order + " STOREDIST"},
			{syntax: "GEORADIUS <places>" + point + radius + order + " STOREDIST <distances>"},

			{syntax: "GEOADD <places> {<near> <near> <member>}", weight: 2, oracle: harness.Valkey91},
			{syntax: "GEOSEARCH <places> (" + polygon + "|" + square + ")" + with, compare: closeFloats, weight: 3, oracle: harness.Valkey91},
			{syntax: "GEOSEARCH <places> [BYRADIUS 1 m|FROMLONLAT 1 1]" + square + " [BYBOX 1 1 m|FROMMEMBER a]", intact: true, oracle: harness.Valkey91},
			{syntax: "GEOSEARCHSTORE <key> <places>" + square + order, oracle: harness.Valkey91},
		},
	})
}

// degrees draws a number from -limit to limit.
func degrees(limit float64) word {
	return func(r *rand.Rand) string { return strconv.FormatFloat((2*r.Float64()-1)*limit, 'f', 6, 64) }
}
