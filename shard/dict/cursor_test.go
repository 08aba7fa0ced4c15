package dict

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAScanEndsThoughEachCallMeetsAnotherSeed(t *testing.T) {
	const size, count = 4 * restartCount, restartCount
	cursor := uint64(0)
	for range maxRestarts + 2*size/count {
		cursor = filled(size).Scan(cursor, count, func(_, _ []byte) {})
		require.Less(t, cursor, uint64(1e14))
		if cursor == 0 {
			return
		}
	}
	require.Fail(t, "the scan did not end")
}
