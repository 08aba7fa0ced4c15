package valuetypes

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/netio"
	"github.com/darterdb/darter/netio/placement"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

type server struct {
	*harness.Client
	snapshots *snapshot.Service
	address   string
}

func start(t *testing.T, shards int) server {
	e := engine.New()
	commands.Register(e)
	registerTapeCommands(e.Commands)
	snapshots, settings := snapshot.New(e), netio.Declare(e.Config)
	require.NoError(t, e.Config.Load(nil, nil))
	plan, err := placement.NewPlan(shards, "", "off")
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	loops, err := netio.Start(e, settings, plan, shards)
	require.NoError(t, err)
	loops.Serve([]net.Listener{listener})
	t.Cleanup(func() {
		loops.Stop()
		e.Stop()
	})
	address := listener.Addr().String()
	return server{harness.Dial(t, "tcp", address), snapshots, address}
}

// tapes has a value in each form, by the name of its key.
var tapes = map[string]string{"empty": "", "short": "abc", "long": strings.Repeat("0123456789", 20_000)}

// withTapes runs a test at each count of shards, on a server that holds the tapes.
func withTapes(t *testing.T, test func(t *testing.T, s server)) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := start(t, shards)
		for key, value := range tapes {
			s.Must("TAPE.ADD", key, value)
		}
		test(t, s)
	})
}

func (s server) requireTape(t *testing.T, key, value string) {
	t.Helper()
	require.Equal(t, "Tape-v1", s.Must("TYPE", key).Text, key)
	require.True(t, value == s.Must("TAPE.GET", key).Text, key)
}

func TestANewTypeIsDescribed(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		s.Must("SET", "string", "v")
		for key, value := range tapes {
			s.requireTape(t, key, value)
			require.Greater(t, s.Int("MEMORY", "USAGE", key), int64(len(value)))
			require.Contains(t, s.Do("GET", key).Text, "WRONGTYPE")
		}
		require.Contains(t, s.Do("TAPE.GET", "string").Text, "WRONGTYPE")
		require.Equal(t, "packed", s.Must("OBJECT", "ENCODING", "short").Text)
		require.Equal(t, "reel", s.Must("OBJECT", "ENCODING", "long").Text)
		found := s.Must("SCAN", 0, "COUNT", 1000, "TYPE", "tape-V1").Elems[1].Strings()
		require.ElementsMatch(t, []string{"empty", "short", "long"}, found)
		require.ElementsMatch(t, []string{"tape.add", "tape.get", "tape.await"}, s.Must("ACL", "CAT", "tape").Strings())
	})
}

func TestANewTypeIsCopiedRenamedAndReplaced(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		for key, value := range tapes {
			s.Must("SET", "copy", value)
			s.Must("COPY", key, "copy", "REPLACE")
			s.Must("TAPE.ADD", key, "!")
			s.Must("RENAME", "copy", "renamed")
			s.requireTape(t, key, value+"!")
			s.requireTape(t, "renamed", value)
			s.Must("SET", key, value)
			require.Equal(t, "string", s.Must("TYPE", key).Text)
		}
	})
}

func TestANewTypeExpires(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		for key, value := range tapes {
			s.Must("EXPIRE", key, 1000)
			s.requireTape(t, key, value)
			s.Must("PERSIST", key)
			s.requireTape(t, key, value)
			s.Must("PEXPIRE", key, 1)
		}
		harness.Eventually(t, "the tapes have expired", func() bool { return s.Int("DBSIZE") == 0 })
	})
}

func TestANewTypeIsEvicted(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		s.Must("CONFIG", "SET", "maxmemory-policy", "allkeys-lru", "maxmemory", "16mb")
		const added = 200
		for i := range added {
			s.Do("TAPE.ADD", fmt.Sprint("tape", i), tapes["long"])
		}
		require.Less(t, s.Int("DBSIZE"), int64(added/2))
		require.NotEqual(t, "0", s.Info("stats")["evicted_keys"])
		s.Must("CONFIG", "SET", "maxmemory", 0)
	})
}

func TestANewTypeHasItsOwnClassOfEvents(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		listener := harness.Dial(t, "tcp", s.address)
		listener.Must("SUBSCRIBE", "__keyevent@0__:tape.add")
		for _, letters := range []string{"Eg$lshzxetd", "Ep", "EA"} {
			s.Must("CONFIG", "SET", "notify-keyspace-events", letters)
			s.Must("TAPE.ADD", letters, "x")
		}
		require.Equal(t, "Ep", listener.Receive().Elems[2].Text)
		require.Equal(t, "EA", listener.Receive().Elems[2].Text)
		require.Equal(t, "AE", s.Must("CONFIG", "GET", "notify-keyspace-events").Elems[1].Text)
	})
}

func TestANewTypeWakesItsWaiters(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		waiter := harness.Dial(t, "tcp", s.address)
		waiter.Send("TAPE.AWAIT", "later")
		harness.Eventually(t, "the client waits", func() bool { return s.Info("clients")["blocked_clients"] == "1" })
		s.Must("RENAME", "short", "later")
		require.Equal(t, "abc", waiter.Receive().Text)
	})
}

func TestANewTypeIsDumpedAndRestoredByThePresentLimits(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		for key, value := range tapes {
			s.Must("RESTORE", "restored", 100_000, s.Must("DUMP", key).Text, "REPLACE")
			s.requireTape(t, "restored", value)
			require.Positive(t, s.Int("TTL", "restored"))
			require.Equal(t, s.Must("OBJECT", "ENCODING", key), s.Must("OBJECT", "ENCODING", "restored"))
		}
		s.Must("CONFIG", "SET", tapeSetting, 2)
		s.Must("RESTORE", "unpacked", 0, s.Must("DUMP", "short").Text)
		require.Equal(t, "reel", s.Must("OBJECT", "ENCODING", "unpacked").Text)
	})
}

func (s server) save(t *testing.T) []byte {
	var file bytes.Buffer
	_, err := s.snapshots.Write(t.Context(), &file, snapshot.WriteOptions{Compress: true, Checksum: true})
	require.NoError(t, err)
	return file.Bytes()
}

func streamOf(file []byte) *bufio.Reader { return bufio.NewReader(bytes.NewReader(file)) }

func digest(t *testing.T, file []byte) (sum uint64) {
	reader, digester := rdb.NewReader(streamOf(file)), rdb.NewDigester()
	for {
		var entry rdb.Entry
		found, err := reader.Next(&entry)
		require.NoError(t, err)
		if !found {
			return sum
		}
		value, err := digester.Value(&entry)
		require.NoError(t, err)
		sum += value
	}
}

func TestANewTypeIsSavedCheckedLoadedAndDigested(t *testing.T) {
	withTapes(t, func(t *testing.T, s server) {
		s.Must("EXPIRE", "long", 1000)
		file := s.save(t)
		summary, err := rdb.Check(streamOf(file))
		require.NoError(t, err)
		require.EqualValues(t, len(tapes), summary.Keys)

		other := start(t, 3)
		other.Must("CONFIG", "SET", tapeSetting, 2)
		_, err = other.snapshots.Load(t.Context(), streamOf(file), snapshot.LoadOptions{})
		require.NoError(t, err)
		for key, value := range tapes {
			other.requireTape(t, key, value)
		}
		require.Equal(t, "reel", other.Must("OBJECT", "ENCODING", "short").Text)
		require.Equal(t, digest(t, file), digest(t, other.save(t)))
		other.Must("TAPE.ADD", "short", "!")
		require.NotEqual(t, digest(t, file), digest(t, other.save(t)))
	})
}
