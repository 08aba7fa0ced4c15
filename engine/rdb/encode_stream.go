package rdb

import (
	"bytes"
	"encoding/binary"
	"strconv"

	"github.com/darterdb/darter/shard/stream"
)

func (e *Encoder) id(id stream.ID) {
	e.Length(id.Ms)
	e.Length(id.Seq)
}

func (e *Encoder) rawID(id stream.ID) {
	e.Buf = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(e.Buf, id.Ms), id.Seq)
}

// stream returns the steps that write a stream. They end early if its pieces do.
func (e *Encoder) stream(s *stream.Image, layout Type) Steps {
	e.Count(s.Nodes)
	return chain(
		counted(s.Nodes, func() int { return e.streamNode(s) }),
		once(func() {
			e.Count(s.Len)
			e.id(s.History.LastID)
			e.id(s.First)
			e.id(s.History.MaxDeleted)
			e.Length(s.History.Added)
			e.Count(len(s.Groups))
		}),
		each(s.Groups, func(g *stream.GroupImage) Steps { return e.group(s, g, layout) }),
		e.streamEnd(s, layout),
	)
}

func once(step func()) Steps {
	return func() bool {
		step()
		return true
	}
}

// counted calls write until that has written so many items, or finds none.
func counted(items int, write func() (written int)) Steps {
	return func() bool {
		if items == 0 {
			return true
		}
		written := write()
		items -= written
		return items == 0 || written == 0
	}
}

// each calls start for one item after the other, and takes the steps that it returns.
func each[T any](items []T, start func(*T) Steps) Steps {
	var rest Steps
	return func() bool {
		if rest == nil {
			if len(items) == 0 {
				return true
			}
			rest = start(&items[0])
			items = items[1:]
		}
		if rest() {
			rest = nil
		}
		return false
	}
}

func (e *Encoder) group(s *stream.Image, g *stream.GroupImage, layout Type) Steps {
	e.String(g.Name)
	e.id(g.LastID)
	e.Length(uint64(g.EntriesRead))
	e.Count(g.Pending)
	return chain(
		counted(g.Pending, func() int { return s.ReadPending(e.pending) }),
		once(func() { e.Count(len(g.Consumers)) }),
		each(g.Consumers, func(c *stream.ConsumerImage) Steps { return e.consumer(s, c, layout) }),
		once(func() {
			if layout == typeStream5 {
				e.Count(g.Released)
			}
		}),
		counted(g.Released, func() int { return s.ReadReleased(e.rawID) }),
	)
}

func (e *Encoder) pending(p stream.Pending) {
	e.rawID(p.ID)
	e.Fixed(uint64(p.DeliveredAt))
	e.Length(p.Deliveries)
}

func (e *Encoder) consumer(s *stream.Image, c *stream.ConsumerImage, layout Type) Steps {
	e.String(c.Name)
	e.Fixed(uint64(c.SeenAt))
	if layout != typeStream2 {
		e.Fixed(uint64(c.ActiveAt))
	}
	e.Count(c.Pending)
	return counted(c.Pending, func() int { return s.ReadOwned(e.rawID) })
}

// streamEnd writes what readProducers reads, or else the times that the oldest layout has no place for.
func (e *Encoder) streamEnd(s *stream.Image, layout Type) Steps {
	if layout == typeStream2 {
		return once(func() { e.activeTimes(s.Groups) })
	}
	return chain(
		once(func() {
			e.Length(uint64(s.Window.Seconds))
			e.Length(uint64(s.Window.Messages))
			e.Count(len(s.Producers))
		}),
		each(s.Producers, func(p *stream.ProducerImage) Steps {
			return once(func() { e.producer(s, p) })
		}),
		once(func() {
			e.Length(s.Added)
			e.Length(s.Duplicates)
		}),
	)
}

func (e *Encoder) activeTimes(groups []stream.GroupImage) {
	var times []byte
	anyIdle := false
	for _, g := range groups {
		for _, c := range g.Consumers {
			times = append(strconv.AppendInt(times, c.ActiveAt, 10), ' ')
			anyIdle = anyIdle || c.ActiveAt != c.SeenAt
		}
	}
	if anyIdle {
		e.Buf = append(e.Buf, activeTimesField...)
		e.String(times[:len(times)-1])
	}
}

func (e *Encoder) producer(s *stream.Image, p *stream.ProducerImage) {
	e.String(p.Name)
	e.Count(p.Messages)
	messages, _ := s.ReadMessages()
	for message, id := range messages.All {
		e.String(message)
		e.id(id)
	}
}

// streamNode writes the next node as the listpack that a nodeReader reads, and returns 1 if there was one.
func (e *Encoder) streamNode(s *stream.Image) (written int) {
	node, found := s.ReadNode()
	if !found {
		return 0
	}
	p := &e.node
	p.start()
	p.integer(int64(node.Len()))
	p.integer(0)
	var base stream.ID
	var space [16][]byte
	names := space[:0]
	for entry := range node.All {
		if base.IsZero() {
			base = entry.ID
			p.integer(int64(entry.Len()))
			for name := range entry.Fields() {
				p.text(name)
				names = append(names, name)
			}
			p.integer(0)
		}
		packEntry(p, entry, base, hasNames(entry, names))
	}
	e.Count(streamIDBytes)
	e.rawID(base)
	e.String(p.finish())
	return 1
}

func hasNames(entry stream.Entry, names [][]byte) bool {
	if entry.Len() != len(names) {
		return false
	}
	for name := range entry.Fields() {
		if !bytes.Equal(name, names[0]) {
			return false
		}
		names = names[1:]
	}
	return true
}

func packEntry(p *packer, entry stream.Entry, base stream.ID, sharesNames bool) {
	start := p.count
	if sharesNames {
		p.integer(entrySameFields)
	} else {
		p.integer(0)
	}
	p.integer(int64(entry.ID.Ms - base.Ms))
	p.integer(int64(entry.ID.Seq - base.Seq))
	if !sharesNames {
		p.integer(int64(entry.Len()))
	}
	for name, value := range entry.Fields() {
		if !sharesNames {
			p.text(name)
		}
		p.text(value)
	}
	p.integer(int64(p.count - start))
}
