package snapshots

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

const (
	dictEntries = 3000
	farFuture   = 4_000_000_000_000
)

// addDicts makes hashes and sets that are large enough to be frozen. In those named timed, every third element expires.
func addDicts(t *testing.T, s server) {
	padding := strings.Repeat("-", 100)
	for _, key := range []string{"hash", "timed-hash"} {
		times(t, s.Client, dictEntries, "HSET "+key, "%i %i"+padding)
	}
	for _, key := range []string{"set", "timed-set"} {
		times(t, s.Client, dictEntries, "SADD "+key, "%i %i"+padding)
	}
	times(t, s.Client, 12*dictEntries, "SADD integers", "%i")
	var expiries [][]string
	for i := 0; i < dictEntries; i += 3 {
		expiries = append(expiries,
			strings.Fields(fmt.Sprint("HPEXPIREAT timed-hash ", farFuture+i, " FIELDS 1 ", i)),
			strings.Fields(fmt.Sprint("SPEXPIREAT timed-set ", farFuture+i, " MEMBERS 1 ", i)))
	}
	s.Pipeline(expiries...)
}

func contentsWithDeadlines(c *harness.Client) map[string]string {
	all := contents(c)
	for command, keyword := range map[string]string{"HPEXPIRETIME timed-hash": "FIELDS", "SPEXPIRETIME timed-set": "MEMBERS"} {
		words := append(strings.Fields(command), keyword, fmt.Sprint(dictEntries))
		for i := range dictEntries {
			words = append(words, fmt.Sprint(i))
		}
		all[command] = c.Pipeline(words)[0].String()
	}
	return all
}

func TestLargeHashesAndSetsAreSavedAsTheyWereWithTheirDeadlines(t *testing.T) {
	s, random := start(t, 2), rand.New(rand.NewPCG(harness.Seed(t), 0))
	addDicts(t, s)
	want := contentsWithDeadlines(s.Client)
	require.Contains(t, want["SPEXPIRETIME timed-set"], fmt.Sprint(farFuture+3))
	w := s.stall(t.Context(), snapshot.WriteOptions{Checksum: true})
	for range 100 {
		s.Must("HSET", "hash", random.IntN(dictEntries), "new")
		s.Must("HPERSIST", "timed-hash", "FIELDS", 1, random.IntN(dictEntries))
		s.Must("HEXPIRE", "timed-hash", 1000, "FIELDS", 1, random.IntN(dictEntries))
		s.Must("SEXPIRE", "timed-set", 1000, "MEMBERS", 1, random.IntN(dictEntries))
		s.Must("SPOP", "integers", 10)
	}
	s.Must("SPOP", "set", 2*dictEntries-2)
	require.NoError(t, w.resume(nil))
	require.Equal(t, want, contentsWithDeadlines(start(t, 1).load(t, w.file.Bytes())))
}

func TestAWriteToALargeHashOrSetPreservesOnlyItsPage(t *testing.T) {
	s := start(t, 2)
	addDicts(t, s)
	s.Must("CONFIG", "SET", "snapshot-spill-limit", 0)
	w := s.stall(t.Context(), snapshot.WriteOptions{FailAtBytes: 200 << 10})
	for _, key := range []string{"hash", "timed-hash"} {
		s.Must("HDEL", key, 3)
	}
	for _, key := range []string{"set", "timed-set", "integers"} {
		s.Must("SREM", key, 3)
	}
	require.NoError(t, w.resume(nil))
	s.load(t, w.file.Bytes()).Expect(":1", "SISMEMBER", "integers", 3)
}
