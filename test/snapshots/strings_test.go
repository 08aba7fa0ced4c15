package snapshots

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

func randomText(random *rand.Rand, length int) string {
	text := make([]byte, length)
	for i := range text {
		text[i] = byte(random.Uint32())
	}
	return string(text)
}

func TestLargeStringsAreSavedAsTheyWereAtTheCut(t *testing.T) {
	random := rand.New(rand.NewPCG(harness.Seed(t), 0))
	dense := randomText(random, 300<<10)
	values := []string{dense, strings.Repeat("text ", 60_001), strings.Repeat("\x00", 100<<10) + strings.Repeat(dense, 4)}
	writes := []string{
		"APPEND k more", "SETRANGE k 65535 ab", "SETRANGE k 2000000 far", "SETBIT k 1000001 1", "BITFIELD k INCRBY i64 524280 -1",
		"SET k short", "DEL k", "RENAME k k-new", "MOVE k 1", "EXPIRE k 1000", "BITOP NOT k k",
	}
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := start(t, shards)
		for i, write := range writes {
			s.Must("SET", write, values[(i+shards)%len(values)])
		}
		want := contents(s.Client)
		w := s.stall(t.Context(), usual)
		for _, write := range writes {
			words := strings.Fields(write)
			for i := range words {
				words[i] = strings.Replace(words[i], "k", write, 1)
			}
			s.Must(words)
		}
		s.Must("SET", writes[0], dense)
		if shards == 2 {
			s.Must("FLUSHALL")
		}
		require.NoError(t, w.resume(nil))
		requireContents(t, want, s.load(t, w.file.Bytes()))
	})
}

func TestAWriteToALargeBitmapPreservesOnlyItsPieceAndItSavesSmall(t *testing.T) {
	s, bytes := start(t, 2), harness.Rounds(12, 500)<<20
	s.Must("SETBIT", "bitmap", 8*bytes-1, 1)
	s.Must("CONFIG", "SET", "snapshot-spill-limit", 0)
	w := s.stall(t.Context(), snapshot.WriteOptions{Compress: true, FailAtBytes: 256 << 10})
	s.Must("SETBIT", "bitmap", 8*bytes-2, 1)
	s.Must("SETBIT", "bitmap", 8*(bytes+4<<20), 1)
	s.Must("RENAME", "bitmap", "renamed")
	require.NoError(t, w.resume(nil))
	require.Less(t, w.file.Len(), bytes/80)
	s.load(t, w.file.Bytes()).Expect(":1", "BITCOUNT", "bitmap")
	require.EqualValues(t, bytes, s.Int("STRLEN", "bitmap"))
}
