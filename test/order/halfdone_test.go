package order

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/test/harness"
)

// replayed returns a client of a new server that has applied all the effects of another.
func replayed(t *testing.T, source server, log *lateLog) *harness.Client {
	logged := make(chan struct{})
	source.Rounds.AfterRound(func() { close(logged) })
	<-logged
	target := start(t, 2)
	require.NoError(t, target.Sessions.NewReplayer(0).Apply(slices.Concat(log.taken()...)))
	return target.dial(t)
}

func TestACommandThatFailsHalfwayLogsWhatItLeft(t *testing.T) {
	for name, fail := range map[string]func() error{
		"panic":         func() error { panic("a fault") },
		"out of memory": func() error { panic(&arena.Exhausted{Bytes: 1, Cause: errors.New("no memory")}) },
		"error":         func() error { return command.ErrSyntax },
	} {
		halfway := &command.Row{Name: "halfway", Arity: 6, Flags: command.Write, Keys: command.AllKeys, Run: func(c *command.Call) error {
			c.EditAny(c.Args[1]).Delete()
			c.EditIn(1, c.Args[2]).SetString([]byte("new"), c.Now+1e6)
			list.Of(c.EditAny(c.Args[3]), list.Limits{MaxSize: 128}).Push(list.Tail, []byte("last"))
			c.EditAny(c.Args[4]).Bytes()[0] = 'X' // The Touch is never reached.
			c.EditAny(c.Args[5])
			return fail()
		}}
		t.Run(name, func(t *testing.T) {
			harness.EachShardCount(t, func(t *testing.T, shards int) {
				primary, log := start(t, shards, halfway), &lateLog{prompt: true}
				primary.attach(log)
				client := primary.dial(t)
				client.Must("MSET", "deleted", 1, "edited", "old")
				client.Must("EVAL", "for i = 1, 5000 do redis.call('RPUSH', 'list', i) end", 0)
				require.True(t, client.Do("HALFWAY", "deleted", "created", "list", "edited", "missing").IsError())
				client.Expect(":5002", "RPUSH", "list", "later")

				replica := replayed(t, primary, log)
				require.Equal(t, client.Do("LRANGE", "list", 0, -1).String(), replica.Do("LRANGE", "list", 0, -1).String())
				require.Equal(t, contents(client), contents(replica))
			})
		})
	}
}

// unreadable is a list that is not one.
type unreadable struct{}

func (unreadable) Len() int            { return 1 }
func (unreadable) Bytes() int          { return 1 }
func (unreadable) Clone() shard.Object { return unreadable{} }

func TestAValueThatAPanicHasDamagedGoesEverywhere(t *testing.T) {
	primary := start(t, 2, &command.Row{Name: "damage", Arity: 2, Flags: command.Write, Keys: command.FirstKey, Run: func(c *command.Call) error {
		c.EditAny(c.Args[1]).SetObject(unreadable{})
		panic("a fault")
	}})
	log, client := &lateLog{prompt: true}, primary.dial(t)
	primary.attach(log)
	client.Must("RPUSH", "list", "a")
	require.True(t, client.Do("DAMAGE", "list").IsError())
	client.Expect(":0", "EXISTS", "list")
	replayed(t, primary, log).Expect(":0", "EXISTS", "list")
}

func TestASplitBatchObeysRulesThatChangedWhileItWaited(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		holding, release := make(chan struct{}), make(chan struct{})
		server := start(t, shards, &command.Row{
			Name: "hold", Arity: 1, Class: command.AllShards,
			Refine: func([][]byte) command.Traits { return command.Traits{Class: command.AllShards, Long: true} },
			Run: func(c *command.Call) error {
				close(holding)
				<-release
				return c.Reply.OK()
			},
		})
		keys, admin, writer := server.spread(2), server.dial(t), server.dial(t)
		session := server.Sessions.ByID(writer.Int("CLIENT", "ID"))
		admin.Write("MULTI\r\nHOLD\r\nACL SETUSER default -mset\r\nEXEC\r\n")
		<-holding
		writer.Send("MSET", keys[0], 1, keys[1], 2)
		harness.Eventually(t, "the write is planned", func() bool { return session.Status().LastCommand.Name == "mset" })
		close(release)
		require.Contains(t, writer.Receive().String(), "-NOPERM")
		writer.Expect(":0", "EXISTS", keys)
	})
}
