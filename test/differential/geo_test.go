package differential

import (
	"math"
	"math/rand/v2"
	"strconv"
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
	)
	register(family{
		name:   "geo",
		create: "GEOADD <key> {" + point + " <member>}",
		words: map[string]word{
			"longitude": anyOf(degrees(180), degrees(3), degrees(0.01)),
			"latitude":  anyOf(degrees(86), degrees(3), degrees(0.01)),
			"length":    anyOf(between(0, 10), between(0, 1000), between(0, 30000)),
			"unit":      oneOf("m", "km", "KM", "ft", "mi"),
			// Scores that are distances would put several places at one point.
			"distances": oneOf(distancesPrefix+"0", distancesPrefix+"1"),
		},
		converted: map[string]string{"zset-max-listpack-entries": "3"},
		rows: []row{
			{syntax: "GEOADD <key> {" + point + " <member>}", weight: 6},
			{syntax: "GEOADD <key> {NX|XX|CH} {" + point + " <member>}"},
			{syntax: "GEOPOS <key> {<member>}"},
			{syntax: "GEOHASH <key> {<member>}"},
			{syntax: "GEODIST <key> <member> <member> [<unit>]"},
			{syntax: "GEORADIUS <key>" + point + radius + with},
			{syntax: "GEORADIUS_RO <key>" + point + radius + with},
			{syntax: "GEORADIUSBYMEMBER <key> <member>" + radius + with},
			{syntax: "GEORADIUSBYMEMBER_RO <key> <member>" + radius + with},
			{syntax: "GEORADIUS <key>" + point + radius + order + " STORE <key>"},
			{syntax: "GEORADIUSBYMEMBER <key> <member>" + radius + order + " STORE <key>"},
			{syntax: "GEOSEARCH <key>" + area + with, weight: 3},
			{syntax: "GEOSEARCHSTORE <key> <key>" + area + order},
			{syntax: "GEOSEARCHSTORE <distances> <key>" + area + order + " STOREDIST"},
		},
	})
}

// degrees draws a number from -limit to limit.
func degrees(limit float64) word {
	return func(r *rand.Rand) string { return strconv.FormatFloat((2*r.Float64()-1)*limit, 'f', 6, 64) }
}
