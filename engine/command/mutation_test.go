package command_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/command"
	_ "github.com/darterdb/darter/engine/commands/strs" // registers the string type
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// waiters stands in for the executor. A method that these tests do not expect is missing, and panics.
type waiters struct {
	command.Waiters
	changed []string
}

func (*waiters) InScript() bool  { return false }
func (*waiters) Suspended() bool { return false }

func (w *waiters) KeyChanged(_ int, key command.Key) {
	w.changed = append(w.changed, string([]byte(key.Name)))
}

// host runs handlers on a keyspace of one shard, as the executor would.
type host struct {
	waiters
	keyspace *command.Keyspace
	part     *command.Part
	row      *command.Row
	client   command.Client
	visit    command.Visit
	frame    command.Frame
	now      int64
	events   []string
}

func newHost(t *testing.T) *host {
	h := &host{now: 1000, row: &command.Row{Name: "test", Arity: -1, Flags: command.Write, Keys: command.AllKeys, Event: "tested"}}
	table := command.NewTable(config.NewTable())
	table.Register(command.Family{}, h.row)
	h.keyspace = command.NewKeyspace(table, nil)
	h.keyspace.Mode.Records = true
	h.keyspace.Observe(&command.Observer{Event: func(_ *command.Call, _ command.EventClass, name string, _ int, key []byte) {
		h.events = append(h.events, name+" "+string(key))
	}}, true)
	h.part = h.keyspace.AddShard(nil)
	h.part.Awaited = true
	t.Cleanup(h.part.Shard.Release)
	h.visit = command.Visit{Keyspace: h.keyspace, Host: h.part, Held: shardset.Of(0)}
	h.frame.Init(&h.visit, &h.waiters)
	return h
}

// outcome is all that follows from a command.
type outcome struct {
	reply           string
	effects         int
	changed, events []string
}

func (h *host) run(request string, handler command.Handler) outcome {
	var reply resp.Writer
	h.row.Run, h.changed, h.events = handler, nil, nil
	h.frame.Enter(&h.client, h.now)
	h.frame.Reply = &reply
	h.frame.Execute(h.row, words(request))
	h.frame.Leave()
	return outcome{string(reply.Buf), h.visit.Logged, h.changed, h.events}
}

// set stores each key, with a deadline of 2000.
func set(c *command.Call) error {
	for _, key := range c.Args[1:] {
		c.EditAny(key).SetString([]byte("v"), 2000)
	}
	return c.Reply.OK()
}

func exists(c *command.Call) error { return c.Reply.Bit(c.ReadAny(c.Args[1]).Exists()) }

func TestAHandlerOnlyChangesKeysAndAllElseFollows(t *testing.T) {
	h := newHost(t)
	require.Equal(t, outcome{"+OK\r\n", 1, []string{"a", "b"}, []string{"new a", "new b", "tested a", "tested b"}}, h.run("test a b a", set))
	require.EqualValues(t, 2, h.part.Stats.Changes)

	remove := func(c *command.Call) error { return c.Reply.Bit(c.EditAny(c.Args[1]).Delete()) }
	require.Equal(t, outcome{":1\r\n", 1, []string{"a"}, []string{"del a"}}, h.run("test a", remove))
	require.Equal(t, outcome{reply: ":0\r\n"}, h.run("test a", remove), "a write that changes nothing has no consequence")
}

func TestAHandlerMayNameItsOwnEffectsAndEvents(t *testing.T) {
	h := newHost(t)
	h.run("test a", set)
	require.Equal(t, outcome{"+OK\r\n", 2, []string{"a"}, []string{"named a"}}, h.run("test a", func(c *command.Call) error {
		c.Notify(c.EditAny(c.Args[1]), command.EventString, "named")
		c.LogCommand("SET", c.Args[1], "v")
		c.LogCommand("PEXPIREAT", c.Args[1], 2000)
		return set(c)
	}))
	require.Equal(t, 1, h.run("test a", set).effects, "the next command is logged as it was sent")
	h.keyspace.Mode.Records = false
	require.Zero(t, h.run("test a", set).effects)
}

func TestAnInternalChangeIsLoggedButHiddenFromWatchers(t *testing.T) {
	got := newHost(t).run("test a", func(c *command.Call) error {
		c.Internal(c.EditAny(c.Args[1]))
		return set(c)
	})
	require.Equal(t, 1, got.effects)
	require.Empty(t, got.changed)
}

func TestAKeyThatIsDueGoesThroughTheSamePathUnlessTheModeKeepsIt(t *testing.T) {
	h := newHost(t)
	h.row.Flags = command.ReadOnly
	h.run("test a", set)
	h.now = 3000

	h.client.Replays = true
	require.Equal(t, outcome{reply: ":1\r\n"}, h.run("test a", exists))
	h.client.Replays = false
	h.keyspace.Mode.Expiry = shard.Hide
	require.Equal(t, outcome{reply: ":0\r\n", events: []string{"keymiss a"}}, h.run("test a", exists))
	h.keyspace.Mode.Expiry = shard.Remove
	require.Equal(t, outcome{":0\r\n", 1, []string{"a"}, []string{"expired a", "keymiss a"}}, h.run("test a", exists))
}

func TestAnErrorReplacesAReplyThatHadBegun(t *testing.T) {
	h := newHost(t)
	h.run("test a", set)
	var told error
	h.client.Failed = func(_ *command.Row, _ [][]byte, err error) { told = err }
	require.Equal(t, outcome{reply: "-" + string(command.ErrWrongType) + "\r\n"}, h.run("test a", func(c *command.Call) error {
		c.Reply.Array(2)
		_, err := c.Edit(c.Args[1], shard.List)
		return err
	}))
	require.Equal(t, command.ErrWrongType, told)
	require.EqualValues(t, 1, h.part.Stats.Commands[h.row.ID()].Failed)
	require.EqualValues(t, 1, h.part.Stats.ErrorCodes["WRONGTYPE"])
}

func TestOpeningAKeyOfAShardThatIsNotHeldFailsOnlyThatCommand(t *testing.T) {
	h := newHost(t)
	h.visit.Held = shardset.Set{}
	require.Contains(t, h.run("test a", set).reply, "-ERR internal error in 'test'")
	h.visit.Held = shardset.Of(0)
	require.Equal(t, ":0\r\n", h.run("test a", exists).reply)
}

func TestAnEachKeyHandlerSeesOneKeyAndItsRepliesAreJoined(t *testing.T) {
	h := newHost(t)
	h.run("test a c", set)
	for class, want := range map[command.Class]string{
		command.EachKeyArray: "*3\r\n:1\r\n:0\r\n:1\r\n", command.EachKeySum: ":2\r\n", command.EachKeyOK: "+OK\r\n",
	} {
		h.row.Class = class
		require.Equal(t, want, h.run("test a b c", exists).reply)
	}
}
