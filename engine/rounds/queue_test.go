package rounds

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/order"
)

// slowAndFast returns two consumers, of which the first is working on a batch.
func slowAndFast(r *rig) (slow, fast *stepper) {
	slow, fast = newStepper(r.t), newStepper(r.t)
	r.attach(slow, true)
	r.attach(fast, false)
	slow.next()
	return slow, fast
}

func TestASlowConsumerDelaysNoOtherAndThenGetsItsWholeQueue(t *testing.T) {
	r := newRig(t)
	slow, fast := slowAndFast(r)
	var starts []*byte
	for i := range 5 {
		r.write("SET k " + strconv.Itoa(i))
		starts = append(starts, &fast.next()[0].Effects[0])
	}
	batch := slow.next()
	require.Len(t, batch, 5)
	for i, round := range batch {
		require.Equal(t, encode("SELECT 0", "SET k "+strconv.Itoa(i)), string(round.Effects))
		require.Same(t, starts[i], &round.Effects[0], "the consumers share the bytes")
	}
}

func TestARoundsMemoryIsReused(t *testing.T) {
	r, consumer := newRig(t), newStepper(t)
	r.attach(consumer, true)
	r.write("SET k 1")
	start := &consumer.next()[0].Effects[0]
	consumer.finish()
	r.Drain(consumer)
	r.write("SET k 2")
	require.Same(t, start, &consumer.next()[0].Effects[0])
}

func TestAFullQueueHoldsWritersAndDropsNothing(t *testing.T) {
	const valueBytes = 1 << 20
	r := newRig(t)
	slow, _ := slowAndFast(r)
	written := 0
	for ; !r.held.Load(); written++ {
		require.LessOrEqual(t, written*valueBytes, maxQueueBytes)
		r.write("SET k " + strings.Repeat("v", valueBytes))
	}
	require.Greater(t, written*valueBytes, maxQueueBytes/2)
	r.write("SET on its-way")
	require.Len(t, slow.next(), written+1)
	slow.finish()
	r.Drain(slow)
	require.True(t, r.held.Load(), "the other queue is still full")
}

func TestWritersGoOnWhenTheQueueHasEmptied(t *testing.T) {
	r, consumer := newRig(t), newStepper(t)
	r.attach(consumer, true)
	r.write("SET k " + strings.Repeat("v", maxQueueBytes))
	consumer.next()
	require.True(t, r.held.Load())
	consumer.finish()
	r.Drain(consumer)
	require.False(t, r.held.Load())
}

func TestRoundsAreEndedWhileTheOnlyConsumerIsBusy(t *testing.T) {
	r, consumer := newRig(t), newStepper(t)
	r.attach(consumer, true)
	r.write("SET k v")
	consumer.next()
	r.record(0, 0, "SET k "+strings.Repeat("v", maxQueueBytes))
	r.NoteEffects()
	require.Eventually(t, r.held.Load, time.Minute, time.Millisecond)
}

func TestACallbackForAConsumerComesExactlyBetweenItsRounds(t *testing.T) {
	r := newRig(t)
	slow, _ := slowAndFast(r)
	called := make(chan struct{}, 1)
	r.record(0, 0, "SET k before")
	r.exclusively(func(all order.Exclusive) { r.EndRoundFor(all, slow, func() { called <- struct{}{} }) })
	r.write("SET k after")
	require.Len(t, slow.next(), 1)
	require.Empty(t, called)
	require.Contains(t, string(slow.next()[0].Effects), "after")
	require.Len(t, called, 1)
}

func TestAfterRoundWaitsForEveryConsumerAndAfterRoundForForOne(t *testing.T) {
	r := newRig(t)
	slow, fast := slowAndFast(r)
	all, one := make(chan struct{}, 1), make(chan struct{}, 1)
	r.AfterRound(func() { all <- struct{}{} })
	fast.next()
	r.AfterRoundFor(fast, func() { one <- struct{}{} })
	fast.next()
	fast.finish()
	receive(t, one)
	r.write("SET k v")
	require.Len(t, slow.next(), 3, "a callback has split the batch")
	require.Empty(t, all)
	slow.finish()
	receive(t, all)
}

func TestADetachedConsumerGetsItsQueueAndNothingLater(t *testing.T) {
	r := newRig(t)
	slow, _ := slowAndFast(r)
	r.record(0, 0, "SET k last")
	r.exclusively(func(all order.Exclusive) { r.Detach(all, slow) })
	r.write("SET k later")
	batch := slow.next()
	require.Len(t, batch, 1)
	require.Contains(t, string(batch[0].Effects), "last")
	slow.finish()
	require.Eventually(t, func() bool {
		r.queues.mu.Lock()
		defer r.queues.mu.Unlock()
		return r.queues.find(slow) == nil
	}, time.Minute, time.Millisecond)
}

// counter is an observer that counts commands.
type counter struct{ commands int }

func (c *counter) Append(round *Round) { c.commands += round.Commands }

type stamper struct {
	*stepper
	observer *counter
}

func (s stamper) Stamp() string { return strconv.Itoa(s.observer.commands) }

func TestAStampTravelsWithItsRound(t *testing.T) {
	r, observer := newRig(t), new(counter)
	consumer := stamper{newStepper(t), observer}
	r.Observe(observer)
	r.attach(consumer, true)
	r.write("SET k v")
	consumer.next()
	r.write("SET k v")
	r.write("SET k v")
	batch := consumer.next()
	require.Equal(t, []string{"2", "3"}, []string{batch[0].Stamp, batch[1].Stamp})
}
