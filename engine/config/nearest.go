package config

import (
	"math"
	"strings"
)

// nearest finds the name that takes the fewest edits to reach from name.
func (t *Table) nearest(name string) (best string, distance int) {
	const longest = 64 // No setting is longer, and a file of junk can hold any word.
	name = strings.ToLower(name[:min(len(name), longest)])
	distance = math.MaxInt
	for _, candidate := range t.names() {
		if d := editDistance(name, candidate); d < distance {
			best, distance = candidate, d
		}
	}
	return best, distance
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b string) int {
	rows := make([][]int, len(a)+1)
	for i := range rows {
		rows[i] = make([]int, len(b)+1)
		for j := range rows[i] {
			switch {
			case i == 0 || j == 0:
				rows[i][j] = i + j
			case a[i-1] == b[j-1]:
				rows[i][j] = rows[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				rows[i][j] = 1 + min(rows[i-1][j], rows[i][j-1], rows[i-2][j-2])
			default:
				rows[i][j] = 1 + min(rows[i-1][j], rows[i][j-1], rows[i-1][j-1])
			}
		}
	}
	return rows[len(a)][len(b)]
}
