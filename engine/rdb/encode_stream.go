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

func (e *Encoder) stream(s *stream.Stream) Steps {
	steps := []Steps{e.nodes(s), once(func() {
		first, _ := s.First()
		history := s.History()
		e.Count(s.Len())
		e.id(history.LastID)
		e.id(first.ID)
		e.id(history.MaxDeleted)
		e.Length(history.Added)
		e.Count(s.GroupCount())
	})}
	layout := streamLayout(s)
	var activeTimes []byte
	anyIdle := false
	for g := range s.Groups(nil) {
		steps = append(steps, once(func() {
			e.String(g.Name())
			e.id(g.LastID)
			e.Length(uint64(g.EntriesRead))
			e.Count(g.PendingCount())
		}), e.pending(g, nil), once(func() { e.Count(g.ConsumerCount()) }))
		for c := range g.Consumers(nil) {
			steps = append(steps, once(func() {
				e.String(c.Name())
				e.Fixed(uint64(c.SeenAt))
				if layout == typeStream2 {
					activeTimes = append(strconv.AppendInt(activeTimes, c.ActiveAt, 10), ' ')
					anyIdle = anyIdle || c.ActiveAt != c.SeenAt
				} else {
					e.Fixed(uint64(c.ActiveAt))
				}
				e.Count(c.PendingCount())
			}), e.pending(g, c))
		}
		if layout == typeStream5 {
			steps = append(steps, once(func() { e.Count(g.ReleasedCount()) }), e.released(g))
		}
	}
	if layout != typeStream2 {
		steps = append(steps, e.producers(s.Producers()))
	}
	return chain(append(steps, once(func() {
		if anyIdle {
			e.Buf = append(e.Buf, activeTimesField...)
			e.String(activeTimes[:len(activeTimes)-1])
		}
	}))...)
}

func once(step func()) Steps {
	return func() bool {
		step()
		return true
	}
}

// pending lists a group's pending entries, or only the IDs of those that a consumer owns.
func (e *Encoder) pending(g *stream.Group, owner *stream.Consumer) Steps {
	var from stream.ID
	return func() bool {
		n := 0
		for p := range g.Pending(owner, from) {
			n++
			if n > stepElements {
				from = p.ID
				return false
			}
			e.rawID(p.ID)
			if owner == nil {
				e.Fixed(uint64(p.DeliveredAt))
				e.Length(p.Deliveries)
			}
		}
		return true
	}
}

func (e *Encoder) released(g *stream.Group) Steps {
	var from int64
	return func() bool {
		n := 0
		for at, p := range g.Released(from) {
			n++
			if n > stepElements {
				from = at
				return false
			}
			e.rawID(p.ID)
		}
		return true
	}
}

// producers writes what readProducers reads. They may be nil.
func (e *Encoder) producers(ps *stream.Producers) Steps {
	window := stream.DefaultWindow
	if ps == nil {
		ps = new(stream.Producers)
	} else {
		window = ps.Window()
	}
	var from []byte
	next := 0 // the message of that producer
	messages := func() bool {
		n := 0
		for p := range ps.From(from) {
			for ; next < p.Len(); next++ {
				n++
				if n > stepElements {
					from = p.Name()
					return false
				}
				if next == 0 {
					e.String(p.Name())
					e.Count(p.Len())
				}
				message, id := p.Message(next)
				e.String([]byte(message))
				e.id(id)
			}
			next = 0
		}
		return true
	}
	return chain(once(func() {
		e.Length(uint64(window.Seconds))
		e.Length(uint64(window.Messages))
		e.Count(ps.Len())
	}), messages, once(func() {
		e.Length(ps.Added)
		e.Length(ps.Duplicates)
	}))
}

func (e *Encoder) nodes(s *stream.Stream) Steps {
	e.Count(s.NodeCount())
	var from stream.ID
	return func() bool {
		for node := range s.Nodes(from) {
			e.Count(streamIDBytes)
			e.rawID(node.First)
			e.String(e.packNode(s, node))
			var more bool
			from, more = node.Last.Next()
			return !more
		}
		return true
	}
}

// packNode builds the listpack that a nodeReader reads.
func (e *Encoder) packNode(s *stream.Stream, node stream.Node) []byte {
	p := &e.node
	p.start()
	p.integer(int64(node.Len))
	p.integer(0)
	var names [][]byte
	for entry := range s.Ascend(node.First, node.Last) {
		if entry.ID == node.First {
			p.integer(int64(entry.Len()))
			for name := range entry.Fields() {
				p.text(name)
				names = append(names, name)
			}
			p.integer(0)
		}
		packEntry(p, entry, node.First, hasNames(entry, names))
	}
	return p.finish()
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
