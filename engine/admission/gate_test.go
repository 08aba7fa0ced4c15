package admission_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const errFull, errDown = resp.Error("OOM full"), resp.Error("DOWN down")

// gate is a Gate that counts its events.
type gate struct {
	*admission.Gate
	opened, becameBusy, enforced int
}

func newGate() *gate {
	g := new(gate)
	g.Gate = admission.NewGate(admission.Events{
		Opened:     func() { g.opened++ },
		BecameBusy: func() { g.becameBusy++ },
		Enforced:   func(order.Exclusive, *admission.State, *admission.State) { g.enforced++ },
	})
	return g
}

// onShards is the answer for a command without keys that has reached its shards.
func (g *gate) onShards(flags command.Flags) error {
	return g.State().Admit(flags, nil, func() error { return nil })
}

type barrierWork func(all order.Exclusive)

func (barrierWork) RunPart(int, order.Moment) {}

func (work barrierWork) Run(at order.Moment, _ bool) bool {
	work(at.Exclusive())
	return false
}

func barrier(work barrierWork) {
	job := &order.Job{Mode: order.Borrow, Shards: shardset.Of(0), Work: work}
	order.New([]func(){func() {}}).Send(job, job.Shards)
}

func TestARuleNamesCommandsByTheirFlags(t *testing.T) {
	for _, c := range []struct {
		any, unless, flags command.Flags
		refused            bool
	}{
		{0, 0, 0, true},
		{admission.Writes, 0, command.MayReplicate, true},
		{admission.Writes, 0, command.ReadOnly, false},
		{0, command.Stale, command.ReadOnly, true},
		{command.Write, command.Stale, command.Write | command.Stale, false},
	} {
		g := newGate()
		g.Set(&admission.Rule{Any: c.any, Unless: c.unless, Err: errDown}, true)
		require.Equal(t, c.refused, g.State().Refusal(c.flags) != nil, "%+v", c)
	}
}

func TestTheOldestRefusalAnswersAndOneLiftEndsIt(t *testing.T) {
	g := newGate()
	full, down := &admission.Rule{Any: command.Grows, Err: errFull}, &admission.Rule{Err: errDown}
	g.Set(full, true)
	g.Set(full, true)
	g.Set(down, true)
	planned := g.State()
	g.Set(full, false)
	require.Equal(t, errDown, g.State().Refusal(command.Grows))
	g.Set(down, false)
	require.False(t, g.State().Refuses())
	require.Equal(t, errFull, planned.Refusal(command.Grows), "a state never changes")
}

func TestASetRuleActsOnlyBeforeABatchIsSent(t *testing.T) {
	g := newGate()
	delay := &admission.Rule{Any: admission.Writes}
	g.Set(delay, true)
	g.Set(&admission.Rule{Err: errDown}, true)
	require.True(t, g.State().Delays(command.Write))
	require.False(t, g.State().Delays(command.ReadOnly))
	require.False(t, g.State().MayStop(command.Write, nil))
	require.NoError(t, g.onShards(command.Write))
	require.Equal(t, shard.Remove, g.State().Expiry())

	require.Zero(t, g.opened)
	g.Set(delay, false)
	require.Equal(t, 1, g.opened)
	require.False(t, g.State().Delays(command.Write))
	require.Zero(t, g.enforced)
}

func TestAnEnforcedRuleActsOnTheShardsAndWaitingComesFirst(t *testing.T) {
	g := newGate()
	hold, ban := &admission.Rule{Any: admission.Writes}, &admission.Rule{Any: command.Write, Err: errFull}
	barrier(func(all order.Exclusive) {
		g.Enforce(all, ban, true)
		g.Enforce(all, hold, true)
	})
	held := g.State()
	require.True(t, held.MayStop(command.Write, nil))
	require.True(t, admission.IsWait(g.onShards(command.Write)))
	require.NoError(t, g.onShards(command.ReadOnly))

	g.opened = 0
	barrier(func(all order.Exclusive) { g.Enforce(all, hold, false) })
	require.Equal(t, errFull, g.onShards(command.Write))
	require.Equal(t, errFull, g.State().Refusal(command.Write))
	require.Greater(t, g.State().Version, held.Version)
	require.Equal(t, 1, g.opened)
	require.Equal(t, 3, g.enforced)
}

func TestOnlyARuleThatSaysSoDelaysReplays(t *testing.T) {
	g := newGate()
	g.Set(&admission.Rule{}, true)
	require.False(t, g.State().DelaysReplays())
	g.Set(&admission.Rule{HoldsReplays: true}, true)
	require.True(t, g.State().DelaysReplays())
}

func TestABusyRuleIsAnnouncedAndOutlastsOtherChanges(t *testing.T) {
	g, busy := newGate(), &admission.Rule{Err: errDown, Busy: true}
	g.Set(busy, true)
	g.Set(&admission.Rule{Err: errFull}, true)
	require.Equal(t, errDown, g.State().Busy())
	g.Set(busy, false)
	require.NoError(t, g.State().Busy())
	require.Equal(t, 1, g.becameBusy)
}

func TestOnlyAPrimaryThatMayWriteRemovesKeysThatAreDue(t *testing.T) {
	g, pause := newGate(), &admission.Rule{Any: admission.Writes}
	barrier(func(all order.Exclusive) {
		g.Enforce(all, pause, true)
		require.Equal(t, shard.Hide, g.State().Expiry())
		g.Enforce(all, pause, false)
		require.Equal(t, shard.Remove, g.State().Expiry())
		g.SetRole(all, admission.WritableReplica)
		require.Equal(t, shard.Hide, g.State().Expiry())
		g.SetLoading(all, true)
		require.Equal(t, shard.Keep, g.State().Expiry())
	})
}

func TestOnlyAReadOnlyReplicaRefusesWrites(t *testing.T) {
	g := newGate()
	barrier(func(all order.Exclusive) {
		g.SetRole(all, admission.ReadOnlyReplica)
		require.ErrorContains(t, g.onShards(command.Write), "READONLY")
		require.NoError(t, g.onShards(command.ReadOnly|command.MayReplicate))
		g.SetRole(all, admission.WritableReplica)
		require.NoError(t, g.onShards(command.Write))
		require.False(t, g.State().Refuses())
	})
}

func TestALeaseCountsOnlyWhileItIsRequired(t *testing.T) {
	g := newGate()
	g.RenewLease(time.Time{})
	require.False(t, g.LeaseExpired())
	barrier(func(all order.Exclusive) { g.RequireLease(all, true) })
	require.True(t, g.LeaseExpired())
	g.RenewLease(time.Now().Add(time.Hour))
	require.False(t, g.LeaseExpired())
	g.RenewLease(time.Now().Add(-time.Second))
	require.True(t, g.LeaseExpired())
}
