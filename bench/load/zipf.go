package load

import (
	"math"
	"math/rand/v2"
)

// zipf draws rank k of n with a weight of 1/(k+1)^s, by Hörmann and
// Derflinger's rejection-inversion. The standard library's needs s > 1, and
// caches are usually measured just under 1.
type zipf struct {
	random    *rand.Rand
	n, s      float64
	low, high float64 // the range of area that is drawn from
}

func newZipf(random *rand.Rand, n int, s float64) *zipf {
	z := &zipf{random: random, n: float64(n), s: s}
	z.low = z.area(1.5) - 1
	z.high = z.area(z.n + 0.5)
	return z
}

func (z *zipf) next() int {
	for {
		u := z.low + z.random.Float64()*(z.high-z.low)
		k := min(max(math.Round(z.inverseArea(u)), 1), z.n)
		if u >= z.area(k+0.5)-math.Pow(k, -z.s) {
			return int(k) - 1
		}
	}
}

// area is the integral of t^-s from 1 to x.
func (z *zipf) area(x float64) float64 {
	if z.s == 1 {
		return math.Log(x)
	}
	return math.Expm1((1-z.s)*math.Log(x)) / (1 - z.s)
}

func (z *zipf) inverseArea(area float64) float64 {
	if z.s == 1 {
		return math.Exp(area)
	}
	return math.Exp(math.Log1p(area*(1-z.s)) / (1 - z.s))
}
