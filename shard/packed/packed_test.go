package packed

import (
	"bytes"
	"strconv"
	"strings"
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

func TestFindReachesEveryEntryOfRunsOfEqualAndUnequalSizes(t *testing.T) {
	var entries []byte
	offsets := map[string]int{}
	for _, prefix := range []string{"", "a", "b", "member:", strings.Repeat("x", 126)} {
		for i := range 120 {
			value := prefix + strconv.Itoa(i)
			offsets[value] = len(entries)
			entries = Append(entries, []byte(value))
		}
	}
	for value, at := range offsets {
		require.Equal(t, at, Find(entries, 0, []byte(value)))
		require.Equal(t, -1, Find(entries, 0, []byte("?"+value[1:])))
	}
}
