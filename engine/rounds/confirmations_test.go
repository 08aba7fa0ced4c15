package rounds

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	errDisk = errors.New("the disk is full")
	unknown = &Unconfirmed{Writers: errors.New("writers"), Readers: errors.New("readers")}
)

func TestRoundsSettleInOrderOnceEveryConsumerHasConfirmed(t *testing.T) {
	r, a, b := newRig(t), newStepper(t), newStepper(t)
	r.attach(a, true)
	r.attach(b, true)
	a.next()[0].Confirm(nil)
	first := r.write("SET k 1")
	firstRound := a.next()[0]
	b.next()
	second := r.write("SET k 2")
	secondRound := a.next()[0]

	secondRound.Confirm(nil)
	secondRound.Confirm(nil)
	firstRound.Confirm(nil)
	require.False(t, r.Released(first))
	require.False(t, r.Released(second))
	firstRound.Confirm(nil)
	require.True(t, r.Released(second))
	require.NoError(t, r.Failure(second))
}

func TestAFailureBelongsOnlyToItsRound(t *testing.T) {
	r, consumer := newRig(t), newStepper(t)
	r.attach(consumer, true)
	var checks []func()
	for _, outcome := range []error{nil, errDisk, nil} {
		at := r.write("SET k v")
		consumer.next()[0].Confirm(outcome)
		checks = append(checks, func() { require.Equal(t, outcome, r.Failure(at)) })
	}
	for _, check := range checks {
		check()
	}
}

func TestAFailureThatReadersGetOutranksOneThatOnlyWritersGet(t *testing.T) {
	for _, failures := range [][]error{{unknown, errDisk}, {errDisk, unknown}} {
		r, a := newRig(t), newStepper(t)
		r.attach(a, true)
		r.attach(newStepper(t), true)
		a.next()[0].Confirm(nil)
		at := r.write("SET k v")
		round := a.next()[0]
		round.Confirm(failures[0])
		round.Confirm(failures[1])
		require.Same(t, unknown, r.Failure(at))
	}
}

func TestARoundThatWasGivenUpFailsUntilItIsConfirmed(t *testing.T) {
	r, consumer := newRig(t), newStepper(t)
	r.attach(consumer, true)
	at := r.write("SET k v")
	round := consumer.next()[0]
	round.GiveUp(unknown)
	require.True(t, r.Released(at))
	require.Same(t, unknown, r.Failure(at))
	round.Confirm(nil)
	require.NoError(t, r.Failure(at))
}

func TestSafeRoundsDoNotPileUpBehindOneThatWaits(t *testing.T) {
	r, consumer := newRig(t), newStepper(t)
	r.attach(consumer, true)
	r.write("SET k v")
	consumer.next()
	for range 100 {
		r.endRound()
	}
	for _, round := range consumer.next() {
		round.Confirm(nil)
	}
	require.Len(t, r.open, 2)
}
