package snapshots

import (
	"bufio"
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

var update = flag.Bool("update", false, "write testdata/version10.rdb anew")

func streamOf(file []byte) *bufio.Reader { return bufio.NewReader(bytes.NewReader(file)) }

func TestAFileOfAnEarlierBuildStillLoads(t *testing.T) {
	const path = "testdata/version10.rdb"
	s := start(t, 2)
	fill(t, s.Client, 7)
	if *update {
		require.NoError(t, os.WriteFile(path, s.save(t, usual), 0o600))
	}
	file, err := os.ReadFile(path)
	require.NoError(t, err)
	// Only the consumers' times differ from those of today.
	forget := func() {
		for _, key := range []string{"stream:small", "stream:large"} {
			s.Expect(":1", "XGROUP", "DESTROY", key, "readers")
			s.Expect(":0", "XGROUP", "DELCONSUMER", key, "idle", "nobody")
		}
	}
	forget()
	want := contents(s.Client)
	s.load(t, file)
	s.Expect(`*4 :4 $"10-0" $"13-3" *2 *2 $"first" $"2" *2 $"second" $"2"`, "XPENDING", "stream:small", "readers")
	forget()
	requireContents(t, want, s.Client)
}

func TestAStreamComesBackWithEveryDetail(t *testing.T) {
	s := start(t, 2)
	fill(t, s.Client, 300)
	info := []any{"XINFO", "STREAM", "stream:large", "FULL", "COUNT", 0}
	want := s.Must(info...).String()
	require.Contains(t, want, `$"active-time" :-1`)
	s.Must("RESTORE", "stream:large", 0, s.Must("DUMP", "stream:large").Text, "REPLACE")
	s.Expect(want, info...)
	s.load(t, s.save(t, usual)).Expect(want, info...)
}

func TestLoadReportsWhatWasWrittenAndLeavesWhatFollows(t *testing.T) {
	from, to := start(t, 5), start(t, 2)
	times(t, from.Client, 30_000, "MSET", "key%i "+strings.Repeat("v", 100))
	from.Must("EXPIRE", "key1", 1000)
	from.Must("FUNCTION", "LOAD", library)
	var file bytes.Buffer
	written, err := from.Service.Write(t.Context(), &file, snapshot.WriteOptions{
		AtCut: func(*engine.Exclusive) [][2]string { return [][2]string{{"repl-offset", "17"}} },
	})
	require.NoError(t, err)
	stream := streamOf(append(file.Bytes(), "tail"...))
	var progress []int64
	loaded, err := to.Load(t.Context(), stream, snapshot.LoadOptions{Progress: func(bytes int64) { progress = append(progress, bytes) }})
	require.NoError(t, err)
	require.Equal(t, written, loaded)
	require.Equal(t, []any{int64(30_000), int64(1), 1, "17"}, []any{loaded.Keys, loaded.Volatile, loaded.Functions, loaded.Aux["repl-offset"]})
	require.Len(t, progress, file.Len()>>20+1)
	to.Expect(":30000", "DBSIZE")
	rest, _ := io.ReadAll(stream)
	require.Equal(t, "tail", string(rest))

	_, err = to.Load(t.Context(), streamOf(file.Bytes()), snapshot.LoadOptions{})
	require.Regexp(t, `^key "key\d+" at offset \d+: the key comes twice`, err)
	to.Must("FLUSHALL")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = to.Load(ctx, streamOf(file.Bytes()), snapshot.LoadOptions{Progress: func(int64) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
	require.Less(t, to.Int("DBSIZE"), int64(30_000))
}

func TestOverdueKeysAreKeptOnlyOnRequest(t *testing.T) {
	s := start(t, 2)
	// A pause stops expiry.
	s.Pipeline([]string{"MULTI"}, []string{"SET", "k", "v", "PX", "1"}, []string{"CLIENT", "PAUSE", "100000", "WRITE"}, []string{"EXEC"})
	harness.Eventually(t, "the deadline", func() bool { return s.Int("EXISTS", "k") == 0 })
	for _, keep := range [][2]bool{{false, true}, {true, false}, {true, true}} {
		file := s.save(t, snapshot.WriteOptions{KeepExpired: keep[0]})
		summary, err := start(t, 1).Load(t.Context(), streamOf(file), snapshot.LoadOptions{KeepExpired: keep[1]})
		require.NoError(t, err)
		require.Equal(t, keep[0] && keep[1], summary.Keys == 1)
		require.Equal(t, !keep[1], summary.Skipped == 1)
	}
}

func TestAFalseKeyCountIsHarmless(t *testing.T) {
	const keys = 20_000
	file := []byte("REDIS0004\xfb\x81\x7f\xff\xff\xff\xff\xff\xff\xff\x00")
	for n := range keys {
		file = fmt.Appendf(file, "\x00\x05%05d\x01v", n)
	}
	require.EqualValues(t, keys, start(t, 2).load(t, append(file, 0xff)).Int("DBSIZE"))
}

func TestSmallValuesTakeNoAllocationEach(t *testing.T) {
	const keys = 10_000
	for _, create := range []string{"SET k%i " + strings.Repeat("v", 64), "HSET k%i f v", "SADD k%i a b", "RPUSH k%i a b"} {
		s := start(t, 2)
		times(t, s.Client, keys, "", create)
		require.Less(t, testing.AllocsPerRun(1, func() { s.load(t, s.save(t, usual)) }), keys/10.0, create)
	}
}

func TestUsageIsSavedUnderAPolicyThatEvictsByIt(t *testing.T) {
	s := start(t, 2)
	s.Must("SET", "k", "v")
	payload := s.Must("DUMP", "k").Text
	for policy, usage := range map[string]string{"allkeys-lru": "IDLETIME", "allkeys-lfu": "FREQ"} {
		s.Must("CONFIG", "SET", "maxmemory-policy", policy)
		s.Must("RESTORE", "k", 0, payload, "REPLACE", usage, 200)
		require.InDelta(t, 200, s.load(t, s.save(t, usual)).Int("OBJECT", usage, "k"), 30, policy)
	}
}
