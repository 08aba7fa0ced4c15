package executor_test

import (
	"bytes"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/lists"
	"github.com/darterdb/darter/engine/commands/strs"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/resp"
)

const shards = 3

// fixture is an executor without loops. Everything runs on the test's goroutine.
type fixture struct {
	*executor.Executor
	t *testing.T
}

func start(t *testing.T, rows ...*command.Row) *fixture {
	table := command.NewTable(config.NewTable())
	strs.Register(table)
	lists.Register(table)
	table.Register(command.Family{}, rows...)
	table.Register(command.Family{}, &command.Row{Name: "exec", Arity: 1, Class: command.Pure, Run: func(*command.Call) error { return nil }})
	keyspace := command.NewKeyspace(table, table.Config.Bytes(config.Spec{Name: "proto-max-bulk-len", Default: "1mb"}, 0, 1<<30))
	nothing := func() {}
	gate := admission.NewGate(admission.Events{
		Opened: nothing, BecameBusy: nothing, Enforced: func(order.Exclusive, *admission.State, *admission.State) {},
	})
	f := &fixture{executor.New(keyspace, gate, rounds.New(rounds.Events{Released: nothing, HoldWriters: func(bool) {}})), t}
	f.Start(slices.Repeat([]executor.Shard{{Wake: nothing}}, shards))
	t.Cleanup(func() {
		f.barrier(f.Release)
		f.Stop()
	})
	return f
}

func (f *fixture) drive() {
	for shard := range shards {
		f.Drive(shard)
	}
}

// barrier holds every shard, so a batch that is sent within it stays on its way until it ends.
func (f *fixture) barrier(run func(all order.Exclusive)) {
	f.OnAllShards(func(c *executor.Call) { run(c.Exclusive()) }, nil)
}

// key returns a key of a shard.
func (f *fixture) key(shard int) string {
	for i := 0; ; i++ {
		if key := "k" + strconv.Itoa(i); f.Keyspace.ShardOf([]byte(key)) == shard {
			return key
		}
	}
}

// request resolves a line in which A, B and C stand for a key of each shard.
func (f *fixture) request(line string) executor.Invocation {
	args := bytes.Fields([]byte(line))
	for i, arg := range args {
		if shard := int(arg[0]) - 'A'; 0 <= shard && shard < shards {
			args[i] = []byte(f.key(shard))
		}
	}
	row, err := f.Keyspace.Table.Resolve(args)
	require.NoError(f.t, err)
	return executor.Invocation{Command: row, Args: args}
}

// client stands in for a session. A method of Sender that these tests do not expect is missing, and panics.
type client struct {
	executor.Sender
	state executor.Client
	f     *fixture
	batch *executor.Batch
	wakes int
	late  string // the replies that have ended waits
}

func (*client) NewReply() resp.Writer               { return resp.Writer{} }
func (*client) ReplyLimit() int                     { return 0 }
func (*client) Recycle([]byte)                      {}
func (*client) Authorized(*executor.Batch) bool     { return true }
func (*client) Authorize(*executor.Batch)           {}
func (*client) Permit(*command.Row, [][]byte) error { return nil }
func (*client) Rejected(*executor.Call, error)      {}
func (c *client) Wake()                             { c.wakes++ }

func (c *client) Finish(reply []byte, _ order.Position, _ bool) { c.late += string(reply) }

// plan returns a new client with a batch of some requests.
func (f *fixture) plan(lines ...string) *client {
	c := &client{f: f, batch: f.NewBatch()}
	c.state.Attach(c)
	c.batch.Client = &c.state
	for _, line := range lines {
		request := f.request(line)
		c.batch.Add(request.Command, request.Args)
	}
	return c
}

// transaction adds one to the batch.
func (c *client) transaction(watch *executor.Watch, lines ...string) *client {
	var queued []executor.Invocation
	for _, line := range lines {
		queued = append(queued, c.f.request(line))
	}
	c.batch.AddTransaction(c.f.request("exec"), queued, watch)
	return c
}

func (c *client) send() (back bool) {
	c.batch.Begin()
	if turn := c.f.NewTurn(); turn.Add(c.batch, 0, c.batch.Quick()) {
		turn.Send(0)
	} else {
		c.batch.SendAlone()
	}
	return c.batch.Back()
}

// collect returns the replies of the trip that is under way, with spaces for line ends.
func (c *client) collect() string {
	c.f.drive()
	require.True(c.f.t, c.batch.Back())
	replies, _, fits := c.batch.Collect()
	require.True(c.f.t, fits)
	return string(bytes.Join(bytes.Fields(replies.Buf), []byte(" ")))
}

// run sends the rest of the batch until it has ended or is held, and returns the replies.
func (c *client) run() (replies string) {
	for c.batch.Next < len(c.batch.Ops) && !c.batch.Held(c.f.Gate.State()) {
		c.send()
		replies += c.collect()
	}
	return replies
}
