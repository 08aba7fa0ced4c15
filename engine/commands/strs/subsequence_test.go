package strs

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func plainLength(a, b []byte) int {
	row := make([]int, len(b)+1)
	for i := range a {
		next := make([]int, len(b)+1)
		for j := range b {
			next[j+1] = max(next[j], row[j+1])
			if a[i] == b[j] {
				next[j+1] = row[j] + 1
			}
		}
		row = next
	}
	return row[len(b)]
}

func TestTheSubsequenceIsCommonAndAsLongAsThePlainTableSays(t *testing.T) {
	strings := rapid.Custom(func(t *rapid.T) []byte {
		length := rapid.IntRange(0, 200).Draw(t, "length")
		return rapid.SliceOfN(rapid.ByteRange('a', 'e'), length, length).Draw(t, "bytes")
	})
	rapid.Check(t, func(t *rapid.T) {
		a, b := strings.Draw(t, "a"), strings.Draw(t, "b")
		matches, total := commonSubsequence(a, b)
		require.Equal(t, plainLength(a, b), total)
		for _, m := range matches {
			require.True(t, m.a+m.length <= len(a) && m.b+m.length <= len(b), "matches overlap or are out of order")
			require.Equal(t, a[m.a:][:m.length], b[m.b:][:m.length])
			a, b, total = a[:m.a], b[:m.b], total-m.length
		}
		require.Zero(t, total)
	})
}
