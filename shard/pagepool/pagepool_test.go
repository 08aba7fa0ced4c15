package pagepool

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEverySizeIsOneThatTheAllocatorHas(t *testing.T) {
	for _, size := range append(sizes[:], Fit(MaxBytes+1)) {
		require.Equal(t, size, cap(slices.Grow([]byte(nil), size)))
	}
}

func TestABufferIsTheSmallestThatFits(t *testing.T) {
	previous := 0
	for _, size := range sizes {
		for _, asked := range []int{previous + 1, size} {
			buffer := Get(asked)
			require.Empty(t, buffer)
			require.Equal(t, size, cap(buffer))
			require.Equal(t, size, Fit(asked))
			Put(buffer)
		}
		previous = size
	}
}
