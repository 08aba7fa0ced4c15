package order

import (
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/netio"
	"github.com/darterdb/darter/netio/placement"
	"github.com/darterdb/darter/test/harness"
)

type server struct {
	*engine.Engine
	address string
}

func start(t *testing.T, shards int, extra ...*command.Row) server {
	e := engine.New()
	commands.Register(e)
	e.Commands.Register(command.Family{Name: "test"}, extra...)
	settings := netio.Declare(e.Config)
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
	return server{e, listener.Addr().String()}
}

func (s server) dial(t *testing.T) *harness.Client { return harness.Dial(t, "tcp", s.address) }

func (s server) attach(log rounds.Consumer) {
	s.Barrier(func(c *engine.Exclusive) { c.Attach(log, true) })
}

// spread returns n keys that take the shards in turn.
func (s server) spread(n int) (keys []string) {
	for name := []byte("k"); len(keys) < n; name = append(name, 'x') {
		if s.Keyspace.ShardOf(name) == len(keys)%s.Shards() {
			keys = append(keys, string(name))
		}
	}
	return keys
}
