package lzf

import (
	"bytes"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestJoinedBlocksExpandToTheirInputWhateverCameBefore(t *testing.T) {
	used := Compressor{end: math.MaxUint32 - 100_000}
	rapid.Check(t, func(t *rapid.T) {
		var input, compressed []byte
		for range 2 {
			var block []byte
			for _, word := range rapid.SliceOf(rapid.SliceOfN(rapid.Byte(), 1, 40)).Draw(t, "words") {
				block = append(block, bytes.Repeat(word, rapid.IntRange(1, 500).Draw(t, "times"))...)
			}
			block = append(block, block...)
			fresh := new(Compressor).Append(nil, block)
			require.True(t, bytes.Equal(fresh, used.Append(nil, block)))
			input, compressed = append(input, block...), append(compressed, fresh...)
		}
		output := make([]byte, len(input))
		require.True(t, Expand(output, compressed) && bytes.Equal(input, output))
		require.False(t, Expand(append(output, 0), compressed))
	})
}

func TestARunShrinksAlmostByMaxRatio(t *testing.T) {
	const size = 1 << 20
	require.Equal(t, MaxRatio-1, size/len(new(Compressor).Append(nil, make([]byte, size))))
}

func FuzzExpand(f *testing.F) {
	for _, src := range []string{"\x01ab\xe0\x10\x01", "\x20\x00", "\x00a\xe0", "\x1fshort"} {
		f.Add([]byte(src), uint16(27))
	}
	f.Fuzz(func(t *testing.T, src []byte, size uint16) {
		if Expand(make([]byte, size), src) {
			require.LessOrEqual(t, int(size), len(src)*MaxRatio)
		}
		output := make([]byte, len(src))
		require.True(t, Expand(output, new(Compressor).Append(nil, src)) && bytes.Equal(src, output))
	})
}
