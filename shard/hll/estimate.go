package hll

import "math"

// histogram counts the registers of each rank.
type histogram [1 << rankBits]int

// estimate is the improved raw estimator of Otmar Ertl's "New cardinality
// estimation algorithms for HyperLogLog sketches", which needs no bias table.
func (h *histogram) estimate() uint64 {
	const m = registerCount
	sum := m * tau(1-float64(h[maxRank])/m)
	for rank := maxRank - 1; rank > 0; rank-- {
		sum = (sum + float64(h[rank])) / 2
	}
	sum += m * sigma(float64(h[0])/m)
	estimate := math.Round(m * m / (2 * math.Ln2) / sum)
	if estimate >= math.MaxInt64 { // only forged registers get here
		return math.MaxInt64
	}
	return uint64(estimate)
}

// sigma corrects for the share x of registers that are empty:
// x + Σ x^(2^k) · 2^(k-1), for k from 1.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	sum := x
	for power, weight := x*x, 1.0; sum+power*weight != sum; power, weight = power*power, weight*2 {
		sum += power * weight
	}
	return sum
}

// tau corrects for the share 1-x of registers that are saturated:
// (1 - x - Σ (1 - x^(2^-k))² · 2^-k) / 3, for k from 1.
func tau(x float64) float64 {
	if x == 0 {
		return 0
	}
	sum := 1 - x
	for root, weight := math.Sqrt(x), 0.5; ; root, weight = math.Sqrt(root), weight/2 {
		term := (1 - root) * (1 - root) * weight
		if sum-term == sum {
			return sum / 3
		}
		sum -= term
	}
}
