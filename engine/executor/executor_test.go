package executor_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
)

const errNo = resp.Error("NO")

func TestRepliesAreInTheOrderOfTheRequestsHoweverABatchTravels(t *testing.T) {
	for _, inOrder := range []bool{false, true} {
		c := start(t).plan("mset C 1 A 2", "incr B", "incr C", "mget C B A", "get A")
		c.state.InOrder = inOrder
		require.Equal(t, "+OK :1 :2 *3 $1 2 $1 1 $1 2 $1 2", c.run())
	}
}

func TestASenderIsWokenOnlyIfItsBatchWasNotBackAtOnce(t *testing.T) {
	f := start(t)
	quick, late := f.plan("incr A", "incr B"), f.plan("incr A", "incr B")
	require.True(t, quick.send())
	f.barrier(func(order.Exclusive) { late.send() })
	require.Equal(t, ":2 :2", late.collect())
	require.Zero(t, quick.wakes)
	require.Equal(t, 1, late.wakes)
}

func TestOnlyWhatHoldsEveryShardGetsAnExclusive(t *testing.T) {
	report := func(c *command.Call) error { return c.Reply.Bit(executor.Of(c).Exclusive() != nil) }
	f := start(t,
		&command.Row{Name: "keyed", Arity: -1, Keys: command.AllKeys, Run: report},
		&command.Row{Name: "each", Arity: -1, Keys: command.AllKeys, Class: command.EachKeySum, Run: report},
		&command.Row{Name: "all", Arity: 1, Class: command.AllShards, Flags: command.AllowBusy, Run: report})
	for request, want := range map[string]string{"all": ":1", "keyed A B C": ":1", "keyed A": ":0", "keyed A B": ":0", "each A B C": ":0"} {
		require.Equal(t, want, f.plan(request).run(), request)
	}
	outside := f.plan("all")
	outside.batch.Begin()
	outside.batch.RunOutside(errNo)
	require.Equal(t, ":0", outside.collect())
}

func TestAnEnforcedRuleStopsABatchOnItsWayAndASetOneDoesNot(t *testing.T) {
	// The batches are Direct, Split and Borrow.
	for _, requests := range [][]string{{"strlen A", "incr A"}, {"strlen A", "incr B"}, {"strlen A", "msetnx A 1 B 1"}} {
		for _, rule := range []*admission.Rule{{Any: command.Write}, {Any: command.Write, Err: errNo}} {
			f := start(t)
			c := f.plan(requests...)
			f.barrier(func(order.Exclusive) {
				c.send()
				f.Gate.Set(rule, true)
			})
			require.Equal(t, ":0 :1", c.collect())

			f = start(t)
			c = f.plan(requests...)
			f.barrier(func(all order.Exclusive) {
				c.send()
				f.Gate.Enforce(all, rule, true)
			})
			replies := c.collect() + c.run()
			if rule.Err != nil {
				require.Equal(t, ":0 -NO", replies)
				continue
			}
			require.Equal(t, ":0", replies, "it gets as far as the first command that is held")
			f.barrier(func(all order.Exclusive) { f.Gate.Enforce(all, rule, false) })
			require.Equal(t, ":1", c.run())
		}
	}
}

func TestATransactionIsRefusedAsAWhole(t *testing.T) {
	f := start(t)
	f.barrier(func(all order.Exclusive) { f.Gate.Enforce(all, &admission.Rule{Any: command.Write, Err: errNo}, true) })
	require.Equal(t, "-EXECABORT Transaction discarded because of: NO", f.plan().transaction(nil, "get A", "incr B").run())
}

func TestAReplayPassesEnforcedRules(t *testing.T) {
	f := start(t)
	f.barrier(func(all order.Exclusive) {
		f.Gate.Enforce(all, &admission.Rule{}, true)
		f.Gate.SetRole(all, admission.ReadOnlyReplica)
	})
	c := f.plan("incr A", "incr B")
	c.state.Replays = true
	require.Equal(t, ":1 :1", c.run())
}

func TestAnExpiredLeaseReplacesTheRepliesThatComeFromKeys(t *testing.T) {
	f := start(t, &command.Row{Name: "ping", Arity: 1, Class: command.Pure, Run: func(c *command.Call) error { return c.Reply.OK() }})
	f.barrier(func(all order.Exclusive) { f.Gate.RequireLease(all, true) })
	f.Gate.RenewLease(time.Time{})
	for _, second := range []string{"get A", "get B"} {
		require.Regexp(t, `^-CLUSTERDOWN [\w ]+ \+OK -CLUSTERDOWN`, f.plan("get A", "ping", second).run())
	}
}

func TestAWithdrawnBatchNeverRunsOnItsShards(t *testing.T) {
	f := start(t)
	c := f.plan("incr A", "incr B")
	f.barrier(func(order.Exclusive) {
		c.send()
		c.batch = c.batch.Withdraw()
		c.batch.RunOutside(errNo)
	})
	require.Equal(t, "-NO -NO", c.collect())

	c = f.plan("mget A B")
	require.Equal(t, "*2 $-1 $-1", c.run())
	require.Nil(t, c.batch.Withdraw(), "it is too late once a shard has begun")
}

func TestAChangeToAWatchedKeyFailsTheTransaction(t *testing.T) {
	for between, want := range map[string]string{"incr A": "*-1", "get A": "*1 :1", "incr C": "*1 :1"} {
		f, watch := start(t), new(executor.Watch)
		f.OnShard(0, func(c *executor.Call) { watch.Add(c, []byte(f.key(0))) }, nil)
		f.plan(between).run()
		require.Equal(t, want, f.plan().transaction(watch, "incr B").run(), between)
	}
}

func TestWaitersAreServedInTurnAndEachWaitEndsOnce(t *testing.T) {
	f := start(t)
	gone, first, second := f.plan("blmove A A left left 0"), f.plan("blmove A B left left 0"), f.plan("blmove A C left left 0")
	for _, c := range []*client{gone, first, second} {
		require.Empty(t, c.run())
	}
	require.True(t, gone.state.Unblock(errNo))
	require.Equal(t, ":1", f.plan("rpush A x").run())
	require.Equal(t, "-NO\r\n", gone.late)
	require.Equal(t, "$1\r\nx\r\n", first.late)
	require.False(t, first.state.Unblock(errNo))
	require.False(t, second.state.Waiter().Done())
	require.Equal(t, ":0 :1 :0", f.plan("llen A", "llen B", "llen C").run())
}

func TestAPanicInAPlainCommandFailsOnlyThatCommand(t *testing.T) {
	panics := &command.Row{Name: "panic", Arity: 2, Flags: command.Write | command.Fast, Keys: command.FirstKey, Run: func(c *command.Call) error {
		c.EditAny(c.Args[1])
		c.Reply.Array(2)
		panic("planted")
	}}
	const failed = "-ERR internal error in 'panic'; the server log has the details"
	// A command's first call on a shard is timed, and takes the guarded way.
	require.Equal(t, ":1 "+failed+" "+failed+" :2", start(t, panics).plan("incr A", "panic A", "panic A", "incr A").run())
	require.Equal(t, failed+" :1 "+failed+" :1 :2", start(t, panics).plan("panic A", "incr B", "panic A", "incr A", "incr B").run())
}
