package report

import (
	"cmp"
	"slices"
	"strings"
)

// The names of the servers that a verdict depends on.
const (
	DarterName = "darter"
	RedisName  = "Redis"
	ValkeyName = "Valkey"
	FloorName  = "floor"
	// Threaded ends the name of a peer that runs with I/O threads.
	Threaded = " with io-threads"
)

// IsPeer reports whether a server is one of those that darter is judged against.
func IsPeer(name string) bool {
	name = strings.TrimSuffix(name, Threaded)
	return name == RedisName || name == ValkeyName
}

// A Pair is darter's figure and another server's from one round. A ratio is always
// shown with the pair that it is the quotient of.
type Pair struct {
	Darter float64 `json:"darter"`
	Other  float64 `json:"other"`
}

// Ratio is darter's figure over the other's, or 0 if there is none.
func (p Pair) Ratio() float64 {
	if p.Other <= 0 {
		return 0
	}
	return p.Darter / p.Other
}

// MedianPair returns the round whose ratio is the median. Of two in the middle it takes the
// one that is worse for darter. Unless both servers had every round, it pairs their medians.
func MedianPair(darter, other []float64, moreIsBetter bool) Pair {
	var pairs []Pair
	for i := range other {
		if len(darter) == len(other) && other[i] > 0 {
			pairs = append(pairs, Pair{darter[i], other[i]})
		}
	}
	if len(pairs) == 0 {
		return Pair{Median(darter), Median(other)}
	}
	slices.SortFunc(pairs, func(a, b Pair) int { return cmp.Compare(a.Ratio(), b.Ratio()) })
	if moreIsBetter {
		return pairs[(len(pairs)-1)/2]
	}
	return pairs[len(pairs)/2]
}

// betterPeer names the peer against which darter does worst, or nobody if no peer took part.
func betterPeer(pairs map[string]Pair, moreIsBetter bool) (better string) {
	var least float64
	for _, name := range inColumnOrder(pairs) {
		lead := pairs[name].Ratio()
		if !moreIsBetter {
			lead = Pair{pairs[name].Other, pairs[name].Darter}.Ratio()
		}
		if IsPeer(name) && (better == "" || lead < least) {
			better, least = name, lead
		}
	}
	return better
}
