package admission_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const errMoved = resp.Error("MOVED elsewhere")

// newRouting puts each of some keys' slots in the state that the key names.
func newRouting() *admission.Routing {
	r := &admission.Routing{Redirect: func(slot.Slot, bool) error { return errMoved }}
	r.Served.Add(slot.Of([]byte("served")))
	r.Held.Add(slot.Of([]byte("held")))
	r.Copied.Add(slot.Of([]byte("copied")))
	r.Importing.Add(slot.Of([]byte("importing")))
	return r
}

func TestCommandsAreJudgedByTheirSlots(t *testing.T) {
	var (
		plain    admission.Asker
		readOnly = admission.Asker{ReadOnlyMode: true}
		spanning = admission.Asker{SpansSlots: true}
	)
	for _, c := range []struct {
		asker admission.Asker
		flags command.Flags
		keys  []string
		want  error
	}{
		{plain, command.Write, nil, nil},
		{plain, command.Write, []string{"served", "{served}too"}, nil},
		{plain, command.ReadOnly, []string{"held"}, admission.ErrWait},
		{plain, command.ReadOnly, []string{"importing"}, errMoved},
		{plain, command.ReadOnly, []string{"copied"}, errMoved},
		{readOnly, command.ReadOnly, []string{"copied"}, nil},
		{readOnly, command.Write, []string{"copied"}, errMoved},
		{plain, command.PubSub | command.Subscribed, []string{"copied"}, nil},
		{plain, command.ReadOnly, []string{"served", "held"}, admission.ErrCrossSlot},
		{spanning, command.ReadOnly, []string{"served", "other", "served"}, errMoved},
	} {
		target := admission.Target{Routing: newRouting(), Flags: c.flags}
		for _, key := range c.keys {
			target.AddKey([]byte(key))
		}
		require.Equal(t, c.want, target.Answer(&c.asker), "%+v", c)
	}
}

func TestSlotsAreCheckedAgainOnlyUnderAnotherRouting(t *testing.T) {
	g, routing := newGate(), newRouting()
	barrier(func(all order.Exclusive) { g.SetRouting(all, routing) })
	route := func() error { return errMoved }
	require.NoError(t, g.State().Admit(command.Write, routing, route))
	for _, planned := range []*admission.Routing{nil, newRouting(), admission.Unchecked} {
		require.True(t, g.State().MayStop(command.ReadOnly, planned))
		require.Equal(t, errMoved, g.State().Admit(command.ReadOnly, planned, route))
	}
}

func TestWalksHideTheKeysThatAreArrivingOrHaveLeft(t *testing.T) {
	var none *admission.Routing
	require.Nil(t, none.ImportedKeys())
	routing := newRouting()
	for key, shown := range map[string]bool{"served": true, "held": true, "copied": true, "importing": false, "other": false} {
		require.True(t, none.Shows([]byte(key)))
		require.Equal(t, shown, routing.Shows([]byte(key)), key)
		require.Equal(t, key == "importing", routing.ImportedKeys()([]byte(key)), key)
	}
}
