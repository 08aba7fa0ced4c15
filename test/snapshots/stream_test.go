package snapshots

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

func TestAWriteToALargeStreamOrArrayPreservesOnlyItsPage(t *testing.T) {
	t.Parallel()
	const entries = 4000
	s, value := start(t, 2), "%i"+strings.Repeat("-", 1000)
	times(t, s.Client, entries, "", "XADD events 1-%i f "+value)
	times(t, s.Client, entries, "ARMSET slots", "%i "+value)
	s.Must("XGROUP", "CREATE", "events", "workers", 0)
	s.Must("XREADGROUP", "GROUP", "workers", "ann", "STREAMS", "events", ">")
	s.Must("XNACK", "events", "workers", "FAIL", "IDS", 1, "1-7")
	s.Must("XADD", "events", "IDMP", "producer", "first", "*", "f", "v")
	describeBoth := func(c *harness.Client) string {
		return describe(c, "events") + c.Must("ARGETRANGE", "slots", 0, entries).String()
	}
	want := describeBoth(s.Client)

	// With nowhere to spill, a copy of either value would end the snapshot.
	s.Must("CONFIG", "SET", "snapshot-spill-limit", 0)
	w := s.stall(t.Context(), snapshot.WriteOptions{Checksum: true, FailAtBytes: 128 << 10})
	s.Must("XADD", "events", "IDMP", "producer", "second", "*", "f", "v")
	s.Must("XDEL", "events", "1-3900")
	s.Must("XACK", "events", "workers", "1-7", "1-3000")
	s.Must("XCLAIM", "events", "workers", "bob", 0, "1-2000")
	s.Must("ARSET", "slots", 3900, "new")
	s.Must("ARDEL", "slots", 3000)
	require.NoError(t, w.resume(nil))
	require.True(t, want == describeBoth(start(t, 1).load(t, w.file.Bytes())))
}

func TestALoadedStreamIsSmallAndTakesEveryChange(t *testing.T) {
	t.Parallel()
	s := start(t, 2)
	for _, change := range []string{
		"XADD k 9-0 f v", "XDEL k 1-2", "XDELEX k IDS 1 1-2", "XTRIM k MAXLEN 2", "XTRIM k MAXLEN 1 ACKED", "XSETID k 7-7",
		"XGROUP CREATE k g 0", "XCFGSET k IDMP-MAXSIZE 5", "XIDMPRECORD k p m 1-2",
	} {
		s.Must("DEL", "k")
		times(t, s.Client, 10, "", "XADD k 1-%i f v%i")
		payload, unpacked := s.Must("DUMP", "k").Text, s.Int("MEMORY", "USAGE", "k")
		times(t, s.Client, 1, "", change)
		want := s.Must("DUMP", "k").Text

		s.Must("RESTORE", "k", 0, payload, "REPLACE")
		s.Expect(":0", "XDEL", "k", "5-5")
		require.Less(t, s.Int("MEMORY", "USAGE", "k"), unpacked/2)
		require.Equal(t, payload, s.Must("DUMP", "k").Text)
		times(t, s.Client, 1, "", change)
		require.Equal(t, want, s.Must("DUMP", "k").Text, change)
	}
}
