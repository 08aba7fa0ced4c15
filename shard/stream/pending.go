package stream

import (
	"iter"
	"math"
)

// MaxDeliveries is where a count of deliveries stops: the most that XCLAIM can replay.
const MaxDeliveries = math.MaxInt64

// Pending is an entry that was delivered and is not yet acknowledged. The entry
// itself may have been deleted since.
type Pending struct {
	ID ID
	// Owner is nil for an entry that has been released.
	Owner *Consumer
	// DeliveredAt is the time of the last delivery in Unix milliseconds, or 0 without an owner.
	DeliveredAt int64
	Deliveries  uint64
}

// OwnerName returns the owner's name, or an empty one.
func (p *Pending) OwnerName() []byte {
	if p.Owner == nil {
		return []byte{}
	}
	return p.Owner.name
}

// Redeliver counts one more delivery.
func (p *Pending) Redeliver() { p.Deliveries = min(p.Deliveries+1, MaxDeliveries) }

// delivery is a Pending as the group stores it, without a pointer.
type delivery struct {
	owner serial
	turn  uint32 // orders the deliveries of one millisecond
	at    int64  // for a released entry, which of the group's releases that was
	count uint64
}

func (g *Group) describe(id ID, d delivery) Pending {
	if d.owner == nobody {
		return Pending{ID: id, Deliveries: d.count}
	}
	owner, _ := g.bySerial.get(d.owner)
	return Pending{id, owner, d.at, d.count}
}

// PendingCount returns the number of the group's pending entries.
func (g *Group) PendingCount() int { return g.pending.count }

// PendingCount returns the number of pending entries that the consumer owns.
func (c *Consumer) PendingCount() int { return c.pending.count }

// PendingBounds returns the least and greatest pending ID, of which there must be one.
func (g *Group) PendingBounds() (low, high ID) { return g.pending.first().key, g.pending.last().key }

// Find returns the pending entry with an ID.
func (g *Group) Find(id ID) (Pending, bool) {
	d, found := g.pending.get(id)
	if !found {
		return Pending{}, false
	}
	return g.describe(id, d), true
}

// Pending yields the pending entries from an ID on: those of one owner, or all
// if that is nil. Meanwhile Assign may be called for an entry that is pending,
// but not to take it from the owner given here.
func (g *Group) Pending(owner *Consumer, from ID) iter.Seq[Pending] {
	return func(yield func(Pending) bool) { g.ascendPending(owner, from, yield) }
}

func (g *Group) ascendPending(owner *Consumer, from ID, yield func(Pending) bool) {
	if owner == nil {
		g.pending.ascend(from, func(id ID, d delivery) bool { return yield(g.describe(id, d)) })
		return
	}
	owner.pending.ascend(from, func(id ID, _ struct{}) bool {
		d, _ := g.pending.get(id)
		return yield(Pending{id, owner, d.at, d.count})
	})
}

// Assign makes an entry pending, or replaces what is known of it. The owner must
// be a consumer of the group.
func (g *Group) Assign(p Pending) {
	g.turns++
	g.assign(p, g.turns)
}

func (g *Group) assign(p Pending, turn uint32) {
	d := delivery{p.Owner.serial, turn, p.DeliveredAt, p.Deliveries}
	old, replaced := g.pending.put(&g.meter, p.ID, d)
	if old.owner == d.owner {
		g.forgetTime(p.ID, old)
	} else {
		if replaced {
			g.unlist(p.ID, old)
		}
		p.Owner.pending.put(&g.meter, p.ID, struct{}{})
	}
	if g.byTime != nil {
		g.byTime.put(&g.meter, d.place(p.ID), struct{}{})
	}
}

// Ack ends the wait for an entry, and reports whether it was pending.
func (g *Group) Ack(id ID) bool {
	d, found := g.pending.remove(&g.meter, id)
	if found {
		g.unlist(id, d)
	}
	return found
}

// unlist takes a delivery that has left the group's pending list off the other lists.
func (g *Group) unlist(id ID, d delivery) {
	if d.owner == nobody {
		g.released.remove(&g.meter, d.place(id))
		g.stream.released--
		return
	}
	consumer, _ := g.bySerial.get(d.owner)
	consumer.pending.remove(&g.meter, id)
	g.forgetTime(id, d)
}

func (g *Group) forgetTime(id ID, d delivery) {
	if g.byTime != nil {
		g.byTime.remove(&g.meter, d.place(id))
	}
}
