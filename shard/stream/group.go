package stream

import (
	"bytes"
	"iter"
)

// name is the key of a group or a consumer.
type name []byte

func (n name) Less(other name) bool { return string(n) < string(other) }

// serial numbers the consumers of a group.
type serial uint32

// nobody owns a released entry.
const nobody serial = 0

func (s serial) Less(other serial) bool { return s < other }

// Group is a consumer group.
type Group struct {
	// LastID is that of the last entry delivered.
	LastID ID
	// EntriesRead counts the entries ever added up to LastID, or is Unknown.
	EntriesRead int64

	name       name
	pending    sorted[ID, delivery]
	consumers  sorted[name, *Consumer]
	bySerial   sorted[serial, *Consumer]
	lastSerial serial
	meter      meter
	stream     *Stream

	released sorted[place, struct{}]
	byTime   *sorted[place, struct{}] // of the owned entries; nil until OrderByTime
	releases int64
	turns    uint32
}

// Consumer is a member of a group. Its times are in Unix milliseconds.
type Consumer struct {
	// SeenAt is when it last tried to read or claim.
	SeenAt int64
	// ActiveAt is when it last got an entry to acknowledge, or Never.
	ActiveAt int64

	name    name
	serial  serial
	pending sorted[ID, struct{}]
}

// Never is the ActiveAt of a consumer that has had no entry.
const Never = -1

// Group returns the group with a name, or nil.
func (s *Stream) Group(name []byte) *Group {
	group, _ := s.groups.get(name)
	return group
}

// GroupCount returns the number of groups.
func (s *Stream) GroupCount() int { return s.groups.count }

// Groups yields the groups in the order of their names, from a name on.
func (s *Stream) Groups(from []byte) iter.Seq[*Group] {
	return func(yield func(*Group) bool) {
		s.groups.ascend(from, func(_ name, g *Group) bool { return yield(g) })
	}
}

// AddGroup creates a group, or returns nil if the name is taken.
func (s *Stream) AddGroup(name []byte, lastID ID, entriesRead int64) *Group {
	if s.Group(name) != nil {
		return nil
	}
	g := &Group{LastID: lastID, EntriesRead: entriesRead, name: bytes.Clone(name), meter: meter{parent: &s.meter}, stream: s}
	g.meter.add(sizeOf[Group]() + cap(g.name))
	s.groups.put(&s.meter, g.name, g)
	return g
}

// RemoveGroup deletes a group, and reports whether it was there.
func (s *Stream) RemoveGroup(name []byte) bool {
	g, found := s.groups.remove(&s.meter, name)
	if found {
		s.meter.add(-g.meter.bytes)
		s.released -= g.released.count
		g.abandon()
	}
	return found
}

// abandon leaves a removed group's lists to a snapshot that still needs them.
func (g *Group) abandon() {
	if g.meter.frozen == nil {
		return
	}
	g.pending.abandon(&g.meter)
	g.released.abandon(&g.meter)
	for c := range g.Consumers(nil) {
		c.pending.abandon(&g.meter)
	}
}

// Name returns the group's name, which must not be changed.
func (g *Group) Name() []byte { return g.name }

// Consumer returns the consumer with a name, or nil.
func (g *Group) Consumer(name []byte) *Consumer {
	consumer, _ := g.consumers.get(name)
	return consumer
}

// ConsumerCount returns the number of consumers.
func (g *Group) ConsumerCount() int { return g.consumers.count }

// Consumers yields the consumers in the order of their names, from a name on.
func (g *Group) Consumers(from []byte) iter.Seq[*Consumer] {
	return func(yield func(*Consumer) bool) {
		g.consumers.ascend(from, func(_ name, c *Consumer) bool { return yield(c) })
	}
}

// AddConsumer creates a consumer, or returns nil if the name is taken.
func (g *Group) AddConsumer(name []byte, seenAt int64) *Consumer {
	if g.Consumer(name) != nil {
		return nil
	}
	// The numbers wrap around, so one may still be in use.
	for taken := true; taken; {
		g.lastSerial++
		_, taken = g.bySerial.get(g.lastSerial)
		taken = taken || g.lastSerial == nobody
	}
	c := &Consumer{SeenAt: seenAt, ActiveAt: Never, name: bytes.Clone(name), serial: g.lastSerial}
	g.meter.add(sizeOf[Consumer]() + cap(c.name))
	g.consumers.put(&g.meter, c.name, c)
	g.bySerial.put(&g.meter, c.serial, c)
	return c
}

// RemoveConsumer deletes a consumer of the group, and its pending entries.
func (g *Group) RemoveConsumer(c *Consumer) {
	c.pending.ascend(ID{}, func(id ID, _ struct{}) bool {
		d, _ := g.pending.remove(&g.meter, id)
		g.forgetTime(id, d)
		return true
	})
	c.pending.abandon(&g.meter)
	g.consumers.remove(&g.meter, c.name)
	g.bySerial.remove(&g.meter, c.serial)
	g.meter.add(-sizeOf[Consumer]() - cap(c.name) - c.pending.footprint())
}

// Name returns the consumer's name, which must not be changed.
func (c *Consumer) Name() []byte { return c.name }

func (g *Group) copyTo(s *Stream) {
	clone := s.AddGroup(g.name, g.LastID, g.EntriesRead)
	for c := range g.Consumers(nil) {
		clone.AddConsumer(c.name, c.SeenAt).ActiveAt = c.ActiveAt
	}
	for p := range g.Pending(nil, ID{}) {
		if p.Owner != nil {
			d, _ := g.pending.get(p.ID)
			p.Owner = clone.Consumer(p.Owner.name)
			clone.assign(p, d.turn)
		}
	}
	for p := range g.Released() {
		clone.Release(p.ID, p.Deliveries)
	}
	clone.turns = g.turns
	clone.releases = g.releases
}
