package snapshots

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/snapshot"
)

func TestChangesToALargeSortedSetPreserveOnlyTheirPages(t *testing.T) {
	const members, deadline = 4000, 4_000_000_000_000
	s, padding := start(t, 2), strings.Repeat("-", 1000)
	times(t, s.Client, members, "", "ZADD board %i %i"+padding)
	times(t, s.Client, members/2, "", "ZPEXPIREAT board 4000000000000 MEMBERS 1 %i"+padding)
	want := s.Must("ZRANGE", "board", 0, -1, "WITHSCORES")
	s.Must("CONFIG", "SET", "snapshot-spill-limit", 0)

	w := s.stall(t.Context(), snapshot.WriteOptions{FailAtBytes: 256 << 10})
	s.Must("ZPOPMIN", "board", 10)
	s.Must("ZINCRBY", "board", 0.5, "3000"+padding)
	s.Must("ZADD", "board", 1, "late")
	s.Must("ZPEXPIREAT", "board", deadline+1, "MEMBERS", 2, "1500"+padding, "3500"+padding)
	require.NoError(t, w.resume(nil))

	loaded := s.load(t, w.file.Bytes())
	require.Equal(t, want, loaded.Must("ZRANGE", "board", 0, -1, "WITHSCORES"))
	loaded.Expect("*3 :4000000000000 :4000000000000 :-1", "ZPEXPIRETIME", "board", "MEMBERS", 3, "5"+padding, "1500"+padding, "3500"+padding)
}
