package admission

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// ErrCrossSlot refuses a command or transaction whose keys are in several slots.
const ErrCrossSlot = resp.Error("CROSSSLOT Keys in request don't hash to the same slot")

// Routing says which slots a node of a cluster answers for. It is immutable.
type Routing struct {
	Served slot.Set
	// Held slots are changing hands. Their commands wait for the next Routing.
	Held slot.Set
	// Copied slots are the primary's, which a client in READONLY mode may read here.
	Copied slot.Set
	// Importing slots are arriving from another node, which alone may expire or evict their keys.
	Importing slot.Set
	// Redirect returns the error for a slot that is none of those, to a client that uses TLS or does not.
	Redirect func(s slot.Slot, tls bool) error
}

// Unchecked stands for the routing of a batch whose slots have yet to be checked. It is never in force.
var Unchecked = new(Routing)

// Asker is what routing needs to know of a client.
type Asker struct {
	// ReadOnlyMode lets it read on a replica.
	ReadOnlyMode bool
	UsesTLS      bool
	// SpansSlots lets one of its commands have keys in several slots.
	SpansSlots bool
	// FollowsRedirects has a replica that is under no rules about slots send it to the primary.
	FollowsRedirects bool
}

// Answer judges a command with some flags by its slot.
func (r *Routing) Answer(s slot.Slot, asker *Asker, flags command.Flags) error {
	readsCopy := asker.ReadOnlyMode && flags&(command.Write|command.PubSub) == 0 || flags&command.Subscribed != 0
	switch {
	case r.Served.Has(s):
		return nil
	case r.Held.Has(s):
		return ErrWait
	case r.Copied.Has(s) && readsCopy:
		return nil
	}
	return r.Redirect(s, asker.UsesTLS)
}

// Shows reports whether walks over the keys should show one. They should not if it is
// arriving from another node, or has left for one. The routing may be nil.
func (r *Routing) Shows(key []byte) bool {
	if r == nil {
		return true
	}
	s := slot.Of(key)
	return r.Served.Has(s) || r.Held.Has(s) || r.Copied.Has(s)
}

// ImportedKeys returns a test for the keys that are arriving, or nil if none is. The routing may be nil.
func (r *Routing) ImportedKeys() func(key []byte) bool {
	if r == nil || r.Importing == (slot.Set{}) {
		return nil
	}
	return func(key []byte) bool {
		s := slot.Of(key)
		return r.Importing.Has(s) && !r.Served.Has(s)
	}
}

// Target is the one slot of a command or a transaction. If that crosses slots, it is the first that is not served.
type Target struct {
	// Routing may be nil.
	Routing *Routing
	Slot    slot.Slot
	// Keyed says that there is a slot, and Crosses that there are several.
	Keyed, Crosses bool
	Flags          command.Flags
}

// AddKey takes in one more key.
func (t *Target) AddKey(key []byte) {
	s := slot.Of(key)
	t.Crosses = t.Crosses || t.Keyed && s != t.Slot
	if !t.Keyed || t.Routing != nil && t.Routing.Served.Has(t.Slot) {
		t.Slot, t.Keyed = s, true
	}
}

// Add takes in one more command.
func (t *Target) Add(cmd *command.Row, args [][]byte) {
	var space [8]int
	t.Flags |= cmd.Traits(args).Flags
	for _, i := range cmd.Routed().Indexes(space[:0], args) {
		t.AddKey(args[i])
	}
}

// Answer judges all that has been taken in.
func (t *Target) Answer(asker *Asker) error {
	switch {
	case t.Routing == nil || !t.Keyed:
		return nil
	case t.Crosses && !asker.SpansSlots:
		return ErrCrossSlot
	}
	return t.Routing.Answer(t.Slot, asker, t.Flags)
}
