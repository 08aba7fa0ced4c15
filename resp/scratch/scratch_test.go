package scratch

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestABufferFitsItsSizeWhateverWasPut(t *testing.T) {
	size := rapid.OneOf(rapid.IntRange(0, 4*MinBytes), rapid.SampledFrom([]int{MinBytes - 1, MinBytes, MaxBytes - 1, MaxBytes, MaxBytes + 1}))
	rapid.Check(t, func(t *rapid.T) {
		Put(make([]byte, size.Draw(t, "put")))
		n := size.Draw(t, "wanted")
		buf := Get(n)
		require.Empty(t, buf)
		require.GreaterOrEqual(t, cap(buf), n)
		require.LessOrEqual(t, cap(buf), n+n/4)
	})
}
