package stream

import (
	"bytes"
	"iter"
	"slices"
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

// messageOverhead estimates the memory of a message beyond its name: its place in the map and in the queue.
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
	queue   []string // the messages' names, oldest first
	entries map[string]ID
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
	text := string(message)
	if _, known := p.entries[text]; known {
		ps.forget(p, slices.Index(p.queue, text))
	} else if int64(len(p.queue)) == ps.window.Messages {
		ps.forget(p, 0)
	}
	p.queue = append(p.queue, text)
	p.entries[text] = id
	ps.meter.add(len(text) + messageOverhead)
	ps.messages++
	ps.Added++
}

// forget removes the message at a place in a producer's queue.
func (ps *Producers) forget(p *Producer, at int) {
	delete(p.entries, p.queue[at])
	ps.meter.add(-len(p.queue[at]) - messageOverhead)
	ps.messages--
	copy(p.queue[1:], p.queue[:at])
	p.queue[0] = ""
	p.queue = p.queue[1:]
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
			ps.forget(p, 0)
		}
		if len(p.queue) > 0 {
			ps.byAge.put(&ps.meter, age{p.oldest(), p.name}, p)
		} else {
			ps.byName.remove(&ps.meter, p.name)
			ps.meter.add(-p.overhead())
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

// From yields the producers in the order of their names, from a name on.
func (ps *Producers) From(first []byte) iter.Seq[*Producer] {
	return func(yield func(*Producer) bool) {
		ps.byName.ascend(first, func(_ name, p *Producer) bool { return yield(p) })
	}
}

// Name returns the producer's name, which must not be changed.
func (p *Producer) Name() []byte { return p.name }

// Len returns the number of its messages.
func (p *Producer) Len() int { return len(p.queue) }

// Message returns the name and the entry of a message. The oldest is number 0.
func (p *Producer) Message(i int) (string, ID) { return p.queue[i], p.entries[p.queue[i]] }

func (p *Producer) oldest() uint64 { return p.entries[p.queue[0]].Ms }

func (p *Producer) overhead() int {
	const smallestMap = 320
	return sizeOf[Producer]() + cap(p.name) + smallestMap
}

func (ps *Producers) copyTo(s *Stream) {
	s.SetWindow(ps.window)
	clone := s.producers
	for p := range ps.From(nil) {
		for _, message := range p.queue {
			clone.Record(p.name, []byte(message), p.entries[message])
		}
	}
	clone.Added, clone.Duplicates, clone.Pinned = ps.Added, ps.Duplicates, ps.Pinned
}
