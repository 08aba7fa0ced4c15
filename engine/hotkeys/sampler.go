// Package hotkeys estimates how often the busiest keys are used, in fixed memory
// and at a cost that does not grow with the traffic.
//
// Each event loop has a [Sampler], which picks a thousand or two of the key uses of
// each second, and a [Sketch], which adds the picks up and lets them fade. Those
// always run, and serve CACHE.HOTKEYS. A [Top] adds up what keys have cost, while HOTKEYS asks for that.
package hotkeys

import (
	"math"
	"math/rand/v2"
)

// samplesPerSecond is what a Sampler aims at. Below that it picks every use.
const samplesPerSecond = 1024

// Sampler picks uses by a countdown. The gaps are geometric, so that every use has
// the same chance whatever the pattern of the traffic, and so that a countdown may
// be drawn anew at any time. It belongs to one goroutine.
type Sampler struct {
	skip   int // uses before the next pick
	second int64
	gap    int // the mean, and so the number of uses that a pick stands for
	picks  int // in this second
	uses   int // that those stand for
}

// Skips passes over a batch of n uses, unless it has to be given to Pick.
func (s *Sampler) Skips(n int, second int64) bool {
	if n > s.skip || second != s.second {
		return false
	}
	s.skip -= n
	return true
}

// Pick calls take for the uses that it picks of a batch of n, in their order.
func (s *Sampler) Pick(n int, second int64, take func(index, weight int)) {
	if second != s.second {
		perSecond := s.uses / int(max(second-s.second, 1))
		*s = Sampler{second: second, gap: max(perSecond/samplesPerSecond, 1)}
		s.skip = s.draw()
	}
	for ; s.skip < n; s.skip += 1 + s.draw() {
		take(s.skip, s.gap)
		s.uses += s.gap
		// A burst must not be sampled for a whole second at the pace of the lull before it.
		s.picks++
		if s.picks%samplesPerSecond == 0 {
			s.gap *= 2
		}
	}
	s.skip -= n
}

func (s *Sampler) draw() int {
	if s.gap == 1 {
		return 0
	}
	return int(rand.ExpFloat64() / -math.Log1p(-1/float64(s.gap)))
}
