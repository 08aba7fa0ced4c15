package strs

import "math/bits"

// match is a stretch of bytes that two strings share, with where it starts in each.
type match struct{ a, b, length int }

// commonSubsequence returns a longest common subsequence as matches, the last
// first, and its length. Of several as long, it picks the one that Redis does.
func commonSubsequence(a, b []byte) (matches []match, total int) {
	rows := lengthRows(a, b)
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0; {
		switch {
		case a[i] == b[j]:
			if n := len(matches) - 1; n >= 0 && matches[n].a == i+1 && matches[n].b == j+1 {
				matches[n] = match{i, j, matches[n].length + 1}
			} else {
				matches = append(matches, match{i, j, 1})
			}
			i--
			j--
			total++
		case rows.needless(i, j):
			j--
		default:
			i--
		}
	}
	return matches, total
}

// bitRows is the usual table of subsequence lengths, at one bit a cell: along a
// row the length grows by one or not at all.
type bitRows struct {
	words []uint64
	width int
}

func (r bitRows) row(i int) []uint64 { return r.words[i*r.width:][:r.width] }

// needless reports whether a[:i+1] has as much in common with b[:j] as with b[:j+1].
func (r bitRows) needless(i, j int) bool { return r.row(i)[j/64]>>(j%64)&1 != 0 }

// tableBytes returns the most memory that lengthRows takes.
func tableBytes(a, b []byte) int { return (len(a) + min(len(a), 256) + 1) * ((len(b) + 63) / 64) * 8 }

// lengthRows fills the table 64 cells at a time, by the bit-vector algorithm of
// Crochemore, Iliopoulos, Pinzon and Reid.
func lengthRows(a, b []byte) bitRows {
	width := (len(b) + 63) / 64
	var positions [256][]uint64 // for each byte of a, where b has it
	for _, c := range a {
		if positions[c] == nil {
			positions[c] = make([]uint64, width)
		}
	}
	for j, c := range b {
		if positions[c] != nil {
			positions[c][j/64] |= 1 << (j % 64)
		}
	}

	rows := bitRows{make([]uint64, len(a)*width), width}
	above := make([]uint64, width)
	for w := range above {
		above[w] = ^uint64(0)
	}
	for i, c := range a {
		row := rows.row(i)
		var sum, carry uint64
		for w, equal := range positions[c] {
			sum, carry = bits.Add64(above[w], above[w]&equal, carry)
			row[w] = sum | above[w]&^equal
		}
		above = row
	}
	return rows
}
