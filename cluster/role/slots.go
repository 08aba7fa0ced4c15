package role

import "github.com/darterdb/darter/engine/slot"

// Slots is what a node does with each slot's commands. Those of other slots are redirected.
type Slots struct {
	// Served are run. Held wait, since the cluster is about to say where they belong.
	// Copied are run if they only read, for a client that accepts a replica.
	Served, Held, Copied slot.Set
}

// Slots divides the slots of a node that has a map. Moving are those that its moves hold.
func (s State) Slots(inTouch, leased bool, moving *slot.Set) (slots Slots) {
	switch g := s.Group; {
	case g == nil:
	case s.Leads && leased:
		slots.Served = g.Slots
	case !s.Leads && g.Primary != s.ID:
		slots.Copied = g.Slots
	case inTouch:
		slots.Held = g.Slots
	}
	slots.Served.RemoveAll(moving)
	if !inTouch {
		return slots
	}
	slots.Held.AddAll(moving)
	for i := range s.Map.Groups {
		if g := &s.Map.Groups[i]; g.Primary == "" && !g.Lost {
			slots.Held.AddAll(&g.Slots)
		}
	}
	return slots
}
