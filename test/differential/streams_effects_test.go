package differential

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/netio"
	"github.com/darterdb/darter/test/harness"
)

// effectRecorder is a log that keeps the effects in memory.
type effectRecorder struct {
	mu      sync.Mutex
	effects bytes.Buffer
}

func (r *effectRecorder) Append(round *rounds.Round) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.effects.Write(round.Effects)
	round.Confirm(nil)
}

// replay moves the effects so far to other servers, where none may fail.
func (r *effectRecorder) replay(t *testing.T, copies []*harness.Client) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range copies {
		c.Write(r.effects.String())
		c.Send("ECHO", "replayed")
		for reply := (harness.Reply{}); reply.Text != "replayed"; {
			reply = c.Receive()
			require.NotContains(t, reply.String(), "-ERR")
			require.False(t, reply.IsError(), "%s", reply)
		}
	}
	r.effects.Reset()
}

// startRecorded runs a server within the test, and returns its address.
func startRecorded(t *testing.T, shards int, log rounds.Consumer, flags ...string) string {
	e := engine.New()
	commands.Register(e)
	settings := netio.Declare(e.Config)
	require.NoError(t, e.Config.Load(append(flags, "--shards", strconv.Itoa(shards)), nil))
	_, plan, err := settings.Placement()
	require.NoError(t, err)
	server, err := netio.Start(e, settings, plan, shards)
	require.NoError(t, err)
	t.Cleanup(e.Stop)
	t.Cleanup(server.Stop)

	attached := make(chan struct{})
	e.OnAllShards(func(c *engine.Exclusive) { c.Attach(log, true) }, func() { close(attached) })
	<-attached
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server.Serve([]net.Listener{listener})
	return listener.Addr().String()
}

func requireSameStream(t *testing.T, key string, original, replayed *harness.Client) {
	sameInfo := func(want, got harness.Reply) bool { return streamInfo(withoutDuplicates(want), got) }
	reads := append(contents("stream", key), command{[]string{"XINFO", "STREAM", key}, sameInfo})
	for _, group := range []string{"g", "h"} {
		reads = append(reads, command{[]string{"XPENDING", key, group, "-", "+", "1000"}, pendingRows})
	}
	for _, read := range reads {
		want, got := original.Pipeline(read.args)[0], replayed.Pipeline(read.args)[0]
		require.True(t, agree(read.compare, want, got), "%q\noriginal %s\nreplayed %s", read.args, want, got)
	}
}

func TestStreamEffectsReplayToTheSameState(t *testing.T) {
	streams := families[slices.IndexFunc(families, func(f *family) bool { return f.name == "streams" })]
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		// The copies' nodes end elsewhere, which must not matter.
		var log effectRecorder
		address := startRecorded(t, shards, &log, "--stream-node-max-entries", "3")
		original, waiter := harness.Dial(t, "tcp", address), harness.Dial(t, "tcp", address)
		copies := []*harness.Client{harness.Redis88.Start(t).Dial(t), harness.Darter(t, shards).Dial(t)}
		check := func(key string) {
			log.replay(t, copies)
			for _, c := range copies {
				requireSameStream(t, key, original, c)
			}
		}

		original.Must("XGROUP", "CREATE", "timed", "g", "$", "MKSTREAM")
		waiter.Send("XREADGROUP", "GROUP", "g", "amy", "BLOCK", "0", "STREAMS", "timed", ">")
		harness.Eventually(t, "the reader has come", func() bool { return len(original.Must("XINFO", "CONSUMERS", "timed", "g").Elems) > 0 })
		original.Must("XADD", "timed", "*", "f", "v")
		require.Len(t, waiter.Receive().Elems, 1)
		check("timed")

		g := &generator{Rand: harness.Rand(t), tested: []*family{streams}}
		for round := range 100 {
			for range 30 {
				for _, c := range g.next() {
					original.Pipeline(c.args)
				}
			}
			check(fmt.Sprintf("streams:%d", round%keysPerFamily))
		}
		check(producedKey)
	})
}
