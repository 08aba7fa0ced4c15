package crc

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestGivesThePublishedCheckValue(t *testing.T) {
	require.Equal(t, uint64(0xe9c6d914c4b8d9ca), Update(0, []byte("123456789")))
}

func TestAgreesWithDivisionBitByBitHoweverTheDataIsSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(0, 1500).Draw(t, "size")
		data := rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "data")
		var want uint64
		for _, b := range data {
			want = shift(want^uint64(b), 8)
		}
		split := rapid.IntRange(0, size).Draw(t, "split")
		require.Equal(t, want, Update(Update(0, data[:split]), data[split:]))
		require.Equal(t, want, byTable(0, data))
	})
}
