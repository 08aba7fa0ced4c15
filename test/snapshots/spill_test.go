package snapshots

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

const queueItems = 8000

// addQueue makes a list of 8 MB.
func addQueue(t *testing.T, s server, key string) {
	times(t, s.Client, queueItems, "RPUSH "+key, "%i"+strings.Repeat("-", 1000))
}

// remote is a snapshot whose reader may hold nobody up.
var remote = snapshot.WriteOptions{Checksum: true, FailAtBytes: 64 << 20}

func TestWhatChangesUnderAStalledStreamWaitsInTheSpillFile(t *testing.T) {
	s, random := start(t, 3), rand.New(rand.NewPCG(harness.Seed(t), 0))
	addBallast(t, s)
	for _, key := range []string{"changed", "trimmed", "deleted", "renamed"} {
		addQueue(t, s, key)
	}
	want := contents(s.Client)
	w := s.stall(t.Context(), snapshot.WriteOptions{Checksum: true})
	s.Must("LTRIM", "trimmed", 1000, 2000)
	s.Must("DEL", "deleted")
	s.Must("RENAME", "renamed", "elsewhere")
	for range 1000 {
		s.Must("LSET", "changed", random.IntN(queueItems), "new")
		s.Must("LSET", "elsewhere", random.IntN(queueItems), "new")
	}
	times(t, s.Client, ballastKeys, "", "SET ballast%i new")
	harness.Eventually(t, "nearly all of it is on disk", func() bool { return s.Spilled() > 40<<20 })
	require.NoError(t, w.resume(nil))
	require.Zero(t, s.Spilled())
	requireContents(t, want, start(t, 2).load(t, w.file.Bytes()))
}

func TestAPushToALargeListPreservesOnlyItsPage(t *testing.T) {
	s := start(t, 2)
	addQueue(t, s, "queue")
	s.Must("CONFIG", "SET", "snapshot-spill-limit", 0)
	w := s.stall(t.Context(), snapshot.WriteOptions{FailAtBytes: 64 << 10})
	times(t, s.Client, 1000, "", "RPUSH queue late")
	s.Must("LPOP", "queue", 10)
	require.NoError(t, w.resume(nil))
	s.load(t, w.file.Bytes()).Expect(":"+strconv.Itoa(queueItems), "LLEN", "queue")
}

func TestAStalledReaderElsewhereHoldsUpNoSave(t *testing.T) {
	s := start(t, 3)
	addBallast(t, s)
	addQueue(t, s, "queue")
	before := contents(s.Client)
	w := s.stall(t.Context(), remote)
	s.Must("LSET", "queue", 10, "changed")
	after := contents(s.Client)
	saved := s.save(t, usual)
	s.Must("LSET", "queue", 5000, "changed again")
	require.NoError(t, w.resume(nil))
	requireContents(t, before, start(t, 2).load(t, w.file.Bytes()))
	requireContents(t, after, start(t, 2).load(t, saved))
}

func TestAStalledReaderThatCannotBeSpilledIsGivenUpForASave(t *testing.T) {
	s := start(t, 2)
	addBallast(t, s)
	s.Must("CONFIG", "SET", "snapshot-spill-limit", "1mb")
	w := s.stall(t.Context(), remote)
	saved := s.save(t, usual)
	err := w.resume(nil)
	require.ErrorIs(t, err, snapshot.ErrTooSlow)
	require.ErrorContains(t, err, "snapshot-spill-limit")
	require.EqualValues(t, ballastKeys, s.load(t, saved).Int("DBSIZE"))
}
