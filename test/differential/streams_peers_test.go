package differential

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// These fill streams with all that Redis 7.2 can hold, and with all that Redis 8.8 adds.
const (
	classicStreams = `XGROUP CREATE empty g $ MKSTREAM
		XGROUP CREATE plain g 0
		XGROUP CREATE plain h 1-7 ENTRIESREAD 8
		XREADGROUP GROUP g amy COUNT 40 STREAMS plain >
		XREADGROUP GROUP g bob COUNT 5 STREAMS plain >
		XREADGROUP GROUP g bob COUNT 1 NOACK STREAMS plain >
		XDEL plain 1-3 1-60
		XTRIM plain MINID 1-2
		XACK plain g 1-9`
	newerStreams = `XADD produced 99999999999999-0 f v
		XCFGSET produced IDMP-DURATION 5000 IDMP-MAXSIZE 30
		XADD produced IDMP p a * f v
		XADD produced IDMP p a * f v
		XADD produced IDMP q 12345 MAXLEN 2 * f v
		XADD produced IDMPAUTO p * f v g w
		COPY plain released
		XGROUP CREATECONSUMER released h idle
		XNACK released g FATAL IDS 3 1-20 1-3 1-5
		XNACK released g SILENT IDS 18 1-21 1-22 1-23 1-24 1-25 1-26 1-27 1-28 1-29 1-30 1-31 1-32 1-33 1-34 1-35 1-36 1-37 1-4
		XNACK released h FAIL IDS 1 1-70 FORCE
		XACKDEL released g ACKED IDS 2 1-6 1-10
		XDELEX released DELREF IDS 1 1-11
		XTRIM released MAXLEN 0 ACKED`
)

func runLines(c *harness.Client, lines string) {
	for line := range strings.Lines(lines) {
		var args []any
		for _, word := range strings.Fields(line) {
			args = append(args, word)
		}
		c.Must(args...)
	}
}

func fillStreams(c *harness.Client, newer bool) {
	for range 150 {
		c.Must("XADD", "plain", "1-*", "f", "v")
	}
	runLines(c, classicStreams)
	if newer {
		runLines(c, newerStreams)
		for i := range 40 {
			c.Must("XADD", "produced", "IDMP", "many", i, "*", "f", "v")
		}
	}
}

// requireSameStreams compares all that XINFO shows, but for the duplicates, which are not replicated.
func requireSameStreams(t *testing.T, original, copied *harness.Client) {
	t.Helper()
	keys := original.Must("KEYS", "*").Sorted().Strings()
	require.Equal(t, keys, copied.Must("KEYS", "*").Sorted().Strings())
	for _, key := range keys {
		want, got := original.Must("XINFO", "STREAM", key, "FULL", "COUNT", 0), copied.Must("XINFO", "STREAM", key, "FULL", "COUNT", 0)
		require.True(t, streamInfo(withoutDuplicates(want), withoutDuplicates(got)), "%s\noriginal %s\ncopy     %s", key, want, got)
	}
}

// requireSameAnswers shows what XINFO does not: the messages' names, and the order of release. It changes the streams.
func requireSameAnswers(t *testing.T, original, copied *harness.Client) {
	t.Helper()
	for line := range strings.Lines(`XADD produced IDMP p a * f v
		XADD produced IDMP q 12345 * f v
		XADD produced IDMPAUTO p * g w f v
		XADD produced IDMP many new * f v
		XADD produced IDMP many 11 * f v
		XADD produced IDMP many 10 * f v
		XREADGROUP GROUP g eve COUNT 25 CLAIM 100000000 STREAMS released >`) {
		args := strings.Fields(line)
		want, got := original.Pipeline(args)[0], copied.Pipeline(args)[0]
		require.True(t, !want.IsError() && claimedEntries(want, got), "%s\noriginal %s\ncopy     %s", args, want, got)
	}
}

// streamRoutes are the ways by which streams go from one server to another. Each calls fill, and returns the copy.
var streamRoutes = map[string]func(t *testing.T, from *harness.Server, start serverStarter, fill func()) *harness.Client{
	"dump": func(t *testing.T, from *harness.Server, start serverStarter, fill func()) *harness.Client {
		fill()
		source, target := from.Dial(t), start(t).Dial(t)
		for _, key := range source.Must("KEYS", "*").Strings() {
			target.Must("RESTORE", key, 0, source.Must("DUMP", key).Text)
		}
		return target
	},
	"file": func(t *testing.T, from *harness.Server, start serverStarter, fill func()) *harness.Client {
		fill()
		from.Dial(t).Must("SAVE")
		dir := t.TempDir()
		file, err := os.ReadFile(filepath.Join(from.Dir, "dump.rdb"))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(dir, "dump.rdb"), file, 0o600))
		target := start(t, "--dir", dir).Dial(t)
		harness.Eventually(t, "the file is loaded", func() bool { return target.Info("persistence")["loading"] == "0" })
		return target
	},
	"replication": func(t *testing.T, from *harness.Server, start serverStarter, fill func()) *harness.Client {
		source, target := from.Dial(t), start(t).Dial(t)
		source.Must("CONFIG", "SET", "repl-diskless-sync", "no")
		target.Must("REPLICAOF", "127.0.0.1", from.Port)
		harness.AwaitReplica(t, source, target)
		fill()
		harness.AwaitReplica(t, source, target)
		target.Must("REPLICAOF", "NO", "ONE")
		return target
	},
}

type serverStarter func(t testing.TB, flags ...string) *harness.Server

func TestStreamsGoBothWaysWithEveryPeer(t *testing.T) {
	t.Parallel()
	darter := func(t testing.TB, flags ...string) *harness.Server { return harness.Darter(t, 2, flags...) }
	harness.EachPeer(t, func(t *testing.T, peer harness.Peer) {
		newer := peer == harness.Redis88
		for way, ends := range map[string][2]serverStarter{"in": {peer.Start, darter}, "out": {darter, peer.Start}} {
			for name, route := range streamRoutes {
				t.Run(way+"-by-"+name, func(t *testing.T) {
					t.Parallel()
					from := ends[0](t)
					original := from.Dial(t)
					copied := route(t, from, ends[1], func() { fillStreams(original, newer) })
					requireSameStreams(t, original, copied)
					if newer {
						requireSameAnswers(t, original, copied)
					}
				})
			}
		}
	})
}

// dumpVersion returns the RDB version of a key's payload.
func dumpVersion(c *harness.Client, key string) int {
	payload := []byte(c.Must("DUMP", key).Text)
	return int(binary.LittleEndian.Uint16(payload[len(payload)-10:]))
}

func TestAStreamLooksNewOnlyWhileItUsesNewFeatures(t *testing.T) {
	t.Parallel()
	server := harness.Darter(t, 2)
	c, redis := server.Dial(t), harness.Redis88.Start(t).Dial(t)
	fileHeader := func() string {
		c.Must("SAVE")
		file, err := os.ReadFile(filepath.Join(server.Dir, "dump.rdb"))
		require.NoError(t, err)
		return string(file[:9])
	}

	runLines(redis, "XADD s 1-1 f v\nXGROUP CREATE s g 0\nXREADGROUP GROUP g amy STREAMS s >")
	c.Must("RESTORE", "s", 0, redis.Must("DUMP", "s").Text)
	require.Equal(t, 10, dumpVersion(c, "s"))
	require.NotRegexp(t, "idmp|ids-|nacked", c.Must("XINFO", "STREAM", "s", "FULL").String())

	c.Must("XNACK", "s", "g", "FAIL", "IDS", 1, "1-1")
	require.Equal(t, 14, dumpVersion(c, "s"))
	require.Equal(t, "REDIS0014", fileHeader())
	c.Must("XCLAIM", "s", "g", "bob", 0, "1-1")
	require.Equal(t, 10, dumpVersion(c, "s"))

	// This message has been out of the window for decades. It expires though the key is renamed and left alone.
	replies := c.Pipeline([]string{"MULTI"}, []string{"XIDMPRECORD", "s", "p", "a", "1-1"}, []string{"RENAME", "s", "t"},
		[]string{"XINFO", "STREAM", "t"}, []string{"EXEC"})
	require.Equal(t, "1", replies[4].Elems[2].Field("iids-tracked").Text)
	harness.Eventually(t, "the message expires", func() bool { return c.Must("XINFO", "STREAM", "t").Field("pids-tracked").Text == "0" })
	require.Equal(t, "REDIS0010", fileHeader())

	c.Must("XADD", "t", "IDMP", "p", "a", "*", "f", "v")
	require.Equal(t, 13, dumpVersion(c, "t"))
	require.Equal(t, "REDIS0013", fileHeader())
}

func TestAStreamKeepsItsWindowAndMessagesThroughACrash(t *testing.T) {
	t.Parallel()
	server := harness.Darter(t, 2, "--appendonly", "yes", "--appendfsync", "always", "--stream-idmp-maxsize", "7")
	c := server.Dial(t)
	id := c.Must("XADD", "s", "MAXLEN", 0, "IDMP", "p", "a", "*", "f", "v").Text
	runLines(c, "XADD t 1-1 f v\nXCFGSET t IDMP-MAXSIZE 100\nXGROUP CREATE t g 0\nXREADGROUP GROUP g amy STREAMS t >")
	c.Must("RESTORE", "u", 0, c.Must("DUMP", "t").Text)
	c.Must("XREADGROUP", "GROUP", "g", "bob", "CLAIM", 50, "BLOCK", 0, "STREAMS", "t", ">")
	server.Kill()
	server.Restart()

	c = server.Dial(t)
	require.Equal(t, id, c.Must("XADD", "s", "IDMP", "p", "a", "*", "f", "v").Text)
	require.Equal(t, "7", c.Must("XINFO", "STREAM", "s").Field("idmp-maxsize").Text)
	require.Equal(t, "100", c.Must("XINFO", "STREAM", "u").Field("idmp-maxsize").Text)
	require.Len(t, c.Must("XPENDING", "t", "g", "-", "+", 1, "bob").Elems, 1)
}
