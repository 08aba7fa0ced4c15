package hll

import (
	"fmt"
	"slices"
)

const (
	rankedMark   = 0x80
	longZeroMark = 0x40

	maxShortZeros = 64
	maxRankedRun  = 4
	maxSparseRank = 32

	// joinSteps is how far a change looks for runs to join. Any value gives a
	// valid sketch; this one gives the same bytes as Redis.
	joinSteps = 5
)

// run is a stretch of registers with one rank.
type run struct {
	rank   uint8
	length int
}

// runAt decodes the run at an offset, and returns the offset after it.
func (s Sketch) runAt(at int) (r run, next int) {
	code := s[at]
	switch {
	case code&rankedMark != 0:
		return run{code>>2&(maxSparseRank-1) + 1, int(code%maxRankedRun) + 1}, at + 1
	case code&longZeroMark == 0:
		return run{0, int(code) + 1}, at + 1
	}
	length := int(code&^longZeroMark) << 8
	if at+1 == len(s) { // cut short; the missing byte counts as zero
		return run{0, length + 1}, at + 1
	}
	return run{0, length + int(s[at+1]) + 1}, at + 2
}

// appendTo encodes the run, unless it is empty.
func (r run) appendTo(codes []byte) []byte {
	n := r.length - 1
	switch {
	case r.length == 0:
		return codes
	case r.rank != 0:
		return append(codes, rankedMark|(r.rank-1)<<2|byte(n))
	case r.length <= maxShortZeros:
		return append(codes, byte(n))
	}
	return append(codes, longZeroMark|byte(n>>8), byte(n))
}

// eachRun visits the runs with the index of their first register, and fails
// unless they cover the registers exactly.
func (s Sketch) eachRun(visit func(first int, r run)) error {
	first := 0
	for at := headerSize; at < len(s); {
		var r run
		r, at = s.runAt(at)
		if first+r.length > registerCount {
			return ErrCorrupt
		}
		visit(first, r)
		first += r.length
	}
	if first != registerCount {
		return ErrCorrupt
	}
	return nil
}

// raiseSparse splits the run that holds a register around its new rank.
func (s Sketch) raiseSparse(index int, rank uint8, sparseLimit int) (Sketch, bool, error) {
	previous, first := headerSize, 0
	for at := headerSize; at < len(s); {
		r, next := s.runAt(at)
		if index >= first+r.length {
			previous = at
			at = next
			first += r.length
			continue
		}
		if r.rank >= rank {
			return s, false, nil
		}
		var buffer [5]byte
		codes := run{r.rank, index - first}.appendTo(buffer[:0])
		codes = run{rank, 1}.appendTo(codes)
		codes = run{r.rank, first + r.length - index - 1}.appendTo(codes)
		if growth := len(codes) - (next - at); rank > maxSparseRank || growth > 0 && len(s)+growth > sparseLimit {
			converted, err := s.ToDense()
			return converted, err == nil && converted.raiseDense(index, rank), err
		}
		return slices.Replace(s, at, next, codes...).joinRuns(previous), true, nil
	}
	return s, false, ErrCorrupt
}

// joinRuns joins neighbouring runs of one rank, from an offset on.
func (s Sketch) joinRuns(at int) Sketch {
	for range joinSteps {
		left, next := s.runAt(at)
		if next == len(s) {
			break
		}
		right, _ := s.runAt(next)
		if joined := (run{left.rank, left.length + right.length}); left.rank != 0 && left.rank == right.rank && joined.length <= maxRankedRun {
			s = append(joined.appendTo(s[:at]), s[next+1:]...)
		} else {
			at = next
		}
	}
	return s
}

// DescribeRuns lists the codes of a sparse sketch as PFDEBUG DECODE does.
func (s Sketch) DescribeRuns() (text []byte) {
	for at := headerSize; at < len(s); {
		r, next := s.runAt(at)
		switch {
		case r.rank != 0:
			text = fmt.Appendf(text, "v:%d,%d ", r.rank, r.length)
		case s[at]&longZeroMark != 0:
			text = fmt.Appendf(text, "Z:%d ", r.length)
		default:
			text = fmt.Appendf(text, "z:%d ", r.length)
		}
		at = next
	}
	return text[:max(len(text)-1, 0)]
}
