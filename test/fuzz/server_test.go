package fuzz

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"log/slog"
	"runtime"
	"runtime/metrics"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/test/harness"
)

// settings cap the sizes of values and replies, and make small collections convert.
var settings = []string{
	"--proto-max-bulk-len", "1mb", "--client-output-buffer-limit", "normal 32mb 0 0", "--script-memory-limit", "16mb",
	"--hash-max-listpack-entries", "6", "--set-max-listpack-entries", "6", "--set-max-intset-entries", "6",
	"--zset-max-listpack-entries", "6", "--list-max-listpack-size", "5", "--stream-node-max-entries", "4",
	"--hll-sparse-max-bytes", "64", "--login-failure-delay", "0",
}

// startEngine has none of the layers that reach files or other servers. The engine's own
// commands that reach outside it do nothing, whether a client, a script or a replay calls them.
func startEngine(t testing.TB, shards int, layers ...func(*engine.Engine)) *engine.Engine {
	e := engine.New()
	commands.Register(e)
	for _, name := range []string{"migrate", "shutdown"} {
		e.Commands.Row(name).Run = func(*command.Call) error { return resp.Error("ERR left out") }
	}
	for _, add := range layers {
		add(e)
	}
	require.NoError(t, e.Config.Load(settings, nil))
	signals, options := make([]chan struct{}, shards), make([]engine.ShardOptions, shards)
	for i := range shards {
		signals[i] = make(chan struct{}, 1)
		options[i].Signal = func() { signals[i] <- struct{}{} }
	}
	stopped := t.Context().Done()
	for i, loop := range e.Start(options) {
		go func() {
			for {
				select {
				case <-stopped:
					return
				case <-signals[i]:
				}
				for loop.Poll() {
					runtime.Gosched()
				}
			}
		}()
	}
	t.Cleanup(e.Stop)
	return e
}

// client is a session. One that hangs is found by the fuzzer's own deadline.
type client struct {
	*session.Pipe
	t  testing.TB
	in *bufio.Reader
}

func connect(t testing.TB, e *engine.Engine) *client {
	pipe, err := e.Sessions.NewPipe(session.Peer{Addr: "fuzz:1", LocalAddr: "fuzz:0", Local: true, FD: -1})
	require.NoError(t, err)
	t.Cleanup(func() { pipe.Close() })
	return &client{pipe, t, bufio.NewReader(pipe)}
}

func (c *client) send(commands ...[]string) {
	var requests resp.Writer
	for _, command := range commands {
		requests.Strings(command...)
	}
	_, err := c.Write(requests.Buf)
	require.NoError(c.t, err)
}

// pipeline requires exactly one well-formed reply to each command, apart from pushes.
func (c *client) pipeline(commands ...[]string) (replies []harness.Reply) {
	const end = "the end of the pipeline"
	c.send(append(commands[:len(commands):len(commands)], []string{"ECHO", end})...)
	for {
		reply, err := harness.ReadReply(c.in)
		if err != nil && strings.Contains(serverLog.String(), "passed its output buffer limit") {
			c.t.Skip("the replies are too large")
		}
		require.NoError(c.t, err)
		if reply.Text == end {
			require.Len(c.t, replies, len(commands))
			return replies
		}
		if reply.Kind != '>' {
			replies = append(replies, reply)
		}
	}
}

// must is pipeline for commands that may not fail.
func (c *client) must(commands ...[]string) []harness.Reply {
	replies := c.pipeline(commands...)
	for i, reply := range replies {
		if reply.IsError() {
			c.t.Fatalf("%.200q: %s", commands[i], reply.Text)
		}
	}
	return replies
}

// finish ends the session, and requires that all it was sent is well formed.
func (c *client) finish() {
	require.NoError(c.t, c.CloseWrite())
	for _, err := c.in.Peek(1); !errors.Is(err, io.EOF); _, err = c.in.Peek(1) {
		_, err = harness.ReadReply(c.in)
		require.NoError(c.t, err)
	}
}

// sharedBuffer is written by the engines' goroutines.
type sharedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *sharedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(data)
}

func (b *sharedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func (b *sharedBuffer) take() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	return bytes.Clone(b.text.Next(b.text.Len()))
}

var serverLog sharedBuffer

// watch fails a test in which an engine recovers from a panic, or that allocates far
// more than its capped values can need.
func watch(t *testing.T) {
	const allowedBytes = 1 << 30
	allocated := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	slog.SetDefault(slog.New(slog.NewTextHandler(&serverLog, nil)))
	before := allocated()
	t.Cleanup(func() {
		if logged := string(serverLog.take()); strings.Contains(logged, "level=ERROR") {
			t.Error(strings.NewReplacer(`\n`, "\n", `\t`, "\t").Replace(logged))
		}
		require.Less(t, allocated()-before, uint64(allowedBytes), "bytes allocated")
	})
}
