package packed

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEntriesReadBackAtEveryWidthOfLength(t *testing.T) {
	var values [][]byte
	var entries []byte
	for _, n := range []int{0, 1, 127, 128, 129, 255, 256, 1<<14 - 1, 1 << 14, 1<<14 + 128, 1<<21 - 1, 1 << 21, 0} {
		value := bytes.Repeat([]byte{0xff}, n)
		entry := make([]byte, Size(n))
		require.Equal(t, len(entry), Put(entry, value))
		require.True(t, bytes.Equal(entry, Append(nil, value)), "length %d", n)
		values, entries = append(values, value), Append(entries, value)
	}
	at := 0
	for _, want := range values {
		var got []byte
		got, at = Next(entries, at)
		require.True(t, bytes.Equal(want, got), "length %d", len(want))
	}
	require.Len(t, entries, at)
}
