package geo

import (
	"math"
	"math/big"
	"sync"
)

// Package math's trigonometry is often one bit away from the nearest float64,
// while the C library's almost never is, and a stored distance shows every bit.
// The functions here work in about twice the precision and round once. They
// take angles from -π to π.

// wide is the number high + low, where low is far the smaller.
type wide struct{ high, low float64 }

const knotsPerRadian = 128

type knot struct{ sin, cos wide }

// knots has the sine and cosine of every multiple of 1/knotsPerRadian up to π.
var knots = sync.OnceValue(func() []knot {
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(160) }
	product := func(x, y *big.Float) *big.Float { return number(0).Mul(x, y) }
	widen := func(x *big.Float) wide {
		high, _ := x.Float64()
		low, _ := number(0).Sub(x, number(high)).Float64()
		return wide{high, low}
	}

	// The series of exp(ix) gives the first knot, and rotating by it the others.
	stepSin, stepCos := number(0), number(0)
	for n, term := 0, number(1); n < 20; n++ {
		if n%2 == 0 {
			stepCos.Add(stepCos, term)
		} else {
			stepSin.Add(stepSin, term)
			term.Neg(term)
		}
		term.Quo(term, number(float64((n+1)*knotsPerRadian)))
	}
	table := make([]knot, int(math.Ceil(math.Pi*knotsPerRadian))+1)
	s, c := number(0), number(1)
	for i := range table {
		table[i] = knot{widen(s), widen(c)}
		s, c = number(0).Add(product(s, stepCos), product(c, stepSin)), number(0).Sub(product(c, stepCos), product(s, stepSin))
	}
	return table
})

// nearestKnot splits an angle that is not negative into a knot and the rest.
func nearestKnot(x float64) (*knot, float64) {
	i := int(x*knotsPerRadian + 0.5)
	return &knots()[i], x - float64(i)/knotsPerRadian
}

// rotate returns a·cos(x) + b·sin(x) for a small x.
func rotate(a, b wide, x float64) wide {
	square := x * x
	cosRest := square * (-1.0/2 + square*(1.0/24-square/720))
	sinRest := x * square * (-1.0/6 + square*(1.0/120-square/5040))

	product := float64(b.high * x)
	sum := a.high + product
	absorbed := sum - a.high
	lost := (a.high - (sum - absorbed)) + (product - absorbed) + math.FMA(b.high, x, -product)
	return wide{sum, lost + a.low + b.low*x + b.high*sinRest + a.high*cosRest}
}

func wideSin(x float64) wide {
	k, rest := nearestKnot(x)
	return rotate(k.sin, k.cos, rest)
}

func sin(x float64) float64 {
	w := wideSin(math.Abs(x))
	return math.Copysign(w.high+w.low, x)
}

func cos(x float64) float64 {
	k, rest := nearestKnot(math.Abs(x))
	w := rotate(k.cos, k.sin, -rest)
	return w.high + w.low
}

// asin takes x from 0 to 1, and refines math.Asin by a step of Newton's method.
func asin(x float64) float64 {
	guess := math.Asin(x)
	if x == 1 {
		return guess
	}
	w := wideSin(guess)
	return guess + (x-w.high-w.low)/math.Sqrt((1-x)*(1+x))
}
