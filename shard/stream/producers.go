package stream

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/packed"
)

// Window says how much a stream remembers of what each producer has sent.
type Window struct {
	// Seconds count from the time in an entry's ID.
	Seconds int64
	// Messages is the most for one producer. The oldest make room.
	Messages int64
}

// The bounds of a Window, whose fields are at least 1, and its default.
var (
	MaxWindow     = Window{Seconds: 86400, Messages: 10000}
	DefaultWindow = Window{Seconds: 100, Messages: 100}
)

// messageOverhead estimates the memory of a message beyond its name, which is both in the map and in the queue.
const messageOverhead = 80

// Producers remembers which entry each recent message became, so that one sent twice is added once.
type Producers struct {
	// Added counts the messages ever recorded, and Duplicates those that came again.
	Added, Duplicates uint64
	// Pinned says that the window must be saved even if it is DefaultWindow, since the server's default is another.
	Pinned bool

	window   Window
	byName   sorted[name, *Producer]
	byAge    sorted[age, *Producer]
	messages int
	meter    meter
}

// Producer is one sender of messages. It has at least one.
type Producer struct {
	name    name
	queue   Messages // whose bytes never change, so that a snapshot can share them
	piece   frozen.Piece
	entries map[string]ID
}

// Messages are a producer's, oldest first. Each is its packed name, and the ID of its entry.
type Messages []byte

const idBytes = 16

// first returns the oldest message, and those after it.
func (m Messages) first() (name []byte, id ID, rest Messages) {
	name, at := packed.Next(m, 0)
	return name, ID{binary.LittleEndian.Uint64(m[at:]), binary.LittleEndian.Uint64(m[at+8:])}, m[at+idBytes:]
}

// All yields each message's name and entry.
func (m Messages) All(yield func(name []byte, id ID) bool) {
	for len(m) > 0 {
		name, id, rest := m.first()
		if !yield(name, id) {
			return
		}
		m = rest
	}
}

// age places a producer by its oldest message, as of when it was placed.
type age struct {
	ms       uint64
	producer name
}

func (a age) Less(other age) bool {
	return a.ms < other.ms || a.ms == other.ms && a.producer.Less(other.producer)
}

// Producers returns nil unless the stream has been given a window.
func (s *Stream) Producers() *Producers { return s.producers }

// SetWindow gives the stream a window. If that is not the one that it had, all messages are forgotten.
func (s *Stream) SetWindow(window Window) {
	next := Producers{window: window, meter: meter{parent: &s.meter}}
	if old := s.producers; old != nil {
		if old.window == window {
			return
		}
		s.meter.add(-old.meter.bytes)
		if old.meter.frozen != nil {
			for p := range old.all() {
				old.meter.frozen.Keep(&p.piece)
			}
		}
		next.Added, next.Duplicates, next.Pinned = old.Added, old.Duplicates, old.Pinned
	}
	s.producers = &next
	next.meter.add(sizeOf[Producers]())
}

// Window returns how much is remembered.
func (ps *Producers) Window() Window { return ps.window }

// InUse reports whether there is more to save than the two counters. The receiver may be nil.
func (ps *Producers) InUse() bool {
	return ps != nil && (ps.messages > 0 || ps.Pinned || ps.window != DefaultWindow)
}

// Len returns the number of producers.
func (ps *Producers) Len() int { return ps.byName.count }

// Messages returns the number of messages of all producers.
func (ps *Producers) Messages() int { return ps.messages }

func (ps *Producers) expired(ms uint64, now int64) bool {
	return ms <= uint64(max(now-ps.window.Seconds*1000, 0))
}

// Find returns the entry that a message became, if that is still in the window.
func (ps *Producers) Find(producer, message []byte, now int64) (ID, bool) {
	p, found := ps.byName.get(producer)
	if !found {
		return ID{}, false
	}
	id, found := p.entries[string(message)]
	return id, found && !ps.expired(id.Ms, now)
}

// Record remembers a message as its producer's newest, in place of any of the same name.
func (ps *Producers) Record(producer, message []byte, id ID) {
	p, found := ps.byName.get(producer)
	if !found {
		p = &Producer{name: bytes.Clone(producer), entries: map[string]ID{}}
		ps.meter.add(p.overhead())
		ps.byName.put(&ps.meter, p.name, p)
		ps.byAge.put(&ps.meter, age{id.Ms, p.name}, p)
	}
	if _, known := p.entries[string(message)]; known {
		ps.forget(p, message)
	} else if int64(len(p.entries)) == ps.window.Messages {
		ps.forgetOldest(p)
	}
	if packed.Size(len(message))+idBytes > cap(p.queue)-len(p.queue) {
		ps.meter.frozen.Keep(&p.piece)
	}
	p.queue = packed.Append(p.queue, message)
	p.queue = binary.LittleEndian.AppendUint64(p.queue, id.Ms)
	p.queue = binary.LittleEndian.AppendUint64(p.queue, id.Seq)
	p.entries[string(message)] = id
	ps.meter.add(2*len(message) + messageOverhead)
	ps.messages++
	ps.Added++
}

func (ps *Producers) forgetOldest(p *Producer) {
	message, _, _ := p.queue.first()
	ps.forget(p, message)
}

// forget removes a message that a producer has.
func (ps *Producers) forget(p *Producer, message []byte) {
	delete(p.entries, string(message))
	ps.meter.add(-2*len(message) - messageOverhead)
	ps.messages--
	start := 0
	name, _, rest := p.queue.first()
	for !bytes.Equal(name, message) {
		start = len(p.queue) - len(rest)
		name, _, rest = rest.first()
	}
	if start == 0 {
		p.queue = rest
		return
	}
	ps.meter.frozen.Keep(&p.piece)
	p.queue = slices.Concat(p.queue[:start], rest)
}

// Expire forgets messages that have left the window, in at most so many steps, and returns how many it took.
func (ps *Producers) Expire(now int64, steps int) (taken int) {
	for ; taken < steps; taken++ {
		first := ps.byAge.first()
		if first == nil || !ps.expired(first.key.ms, now) {
			break
		}
		p := first.value
		ps.byAge.removeAt(&ps.meter, position{})
		if ps.expired(p.oldest(), now) {
			ps.forgetOldest(p)
		}
		if len(p.entries) > 0 {
			ps.byAge.put(&ps.meter, age{p.oldest(), p.name}, p)
		} else {
			ps.byName.remove(&ps.meter, p.name)
			ps.meter.add(-p.overhead())
			ps.meter.frozen.Keep(&p.piece)
		}
	}
	return taken
}

// Age implements shard.Ager.
func (s *Stream) Age(now int64, steps int) (taken int) {
	if s.producers == nil {
		return 0
	}
	return s.producers.Expire(now, steps)
}

// all yields the producers in the order of their names.
func (ps *Producers) all() iter.Seq[*Producer] {
	return func(yield func(*Producer) bool) {
		ps.byName.ascend(nil, func(_ name, p *Producer) bool { return yield(p) })
	}
}

func (p *Producer) oldest() uint64 {
	_, id, _ := p.queue.first()
	return id.Ms
}

func (p *Producer) overhead() int {
	const smallestMap = 320
	return sizeOf[Producer]() + cap(p.name) + smallestMap
}

func (ps *Producers) copyTo(s *Stream) {
	s.SetWindow(ps.window)
	clone := s.producers
	for p := range ps.all() {
		for message, id := range p.queue.All {
			clone.Record(p.name, message, id)
		}
	}
	clone.Added, clone.Duplicates, clone.Pinned = ps.Added, ps.Duplicates, ps.Pinned
}
