package session_test

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/bitmaps"
	"github.com/darterdb/darter/engine/commands/lists"
	"github.com/darterdb/darter/engine/commands/strs"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/engine/session"
)

// server has a registry whose loops the test's goroutine polls.
type server struct {
	*session.Registry
	t         *testing.T
	executor  *executor.Executor
	loops     []*session.Loop
	signalled []atomic.Bool
	flushes   int
}

const shards = 3

func start(t *testing.T, flags ...string) *server { return startSharded(t, shards, flags...) }

func startSharded(t *testing.T, shards int, flags ...string) *server {
	s := &server{t: t, signalled: make([]atomic.Bool, shards)}
	table := command.NewTable(config.NewTable())
	settings := session.DeclareSettings(table.Config)
	strs.Register(table)
	lists.Register(table)
	bitmaps.Register(table)
	retry := func() { s.RetryStalled() }
	s.executor = executor.New(command.NewKeyspace(table, settings.MaxBulkBytes), admission.NewGate(admission.Events{Opened: retry}), rounds.New(rounds.Events{Released: retry, HoldWriters: func(bool) {}}))
	s.Registry = session.NewRegistry(s.executor, settings)
	require.NoError(t, table.Config.Load(flags, nil))
	var all []executor.Shard
	for i := range shards {
		s.loops = append(s.loops, s.AddLoop(func() { s.signalled[i].Store(true) }, func() { s.flushes++ }))
		all = append(all, executor.Shard{Wake: s.loops[i].Wake})
	}
	s.executor.Start(all)
	t.Cleanup(func() {
		s.executor.OnAllShards(func(c *executor.Call) { s.executor.Release(c.Exclusive()) }, nil)
		s.executor.Stop()
	})
	return s
}

// poll runs the loops that have been signalled, and only those, until none is.
func (s *server) poll() {
	for busy := true; busy; {
		busy = false
		for i, loop := range s.loops {
			for again := s.signalled[i].Swap(false); again; again = loop.Poll() {
				busy = true
			}
		}
	}
}

// connection stands in for a socket.
type connection struct {
	server  *server
	session *session.Session
	written []byte
	// leftWith is the number of the flush that sent its last replies.
	leftWith int
	onWrite  func()
	backlog  int
	closed   bool
}

func (c *connection) Write(replies []byte) (kept bool) {
	c.written = append(c.written, replies...)
	c.leftWith = c.server.flushes
	if c.onWrite != nil {
		c.onWrite()
	}
	return false
}

func (c *connection) Unsent() int       { return c.backlog }
func (c *connection) PauseReading(bool) {}
func (c *connection) Close()            { c.closed = true }

func (s *server) connect() *connection { return s.connectTo(0) }

func (s *server) connectTo(loop int) *connection {
	c := &connection{server: s}
	var err error
	c.session, err = s.loops[loop].NewSession(c, session.Peer{Local: true})
	require.NoError(s.t, err)
	return c
}

// send sends inline requests in one piece, and reads.
func (c *connection) send(requests ...string) string {
	c.session.Receive([]byte(strings.Join(requests, "\r\n") + "\r\n"))
	return c.read()
}

// read returns what has been written since the last read, with spaces for line ends.
func (c *connection) read() string {
	c.server.poll()
	replies := strings.Join(strings.Fields(string(c.written)), " ")
	c.written = c.written[:0]
	return replies
}
