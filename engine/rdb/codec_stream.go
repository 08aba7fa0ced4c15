package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/stream"
)

// Each layout of a stream adds to the one before it: the second has the counters for lag, and
// the third when consumers were active. These two, which Valkey lacks, follow.
const (
	typeStream4 Type = 26 // ends with the window and the producers
	typeStream5 Type = 27 // each group ends with its released entries
)

// StreamCodec saves and loads streams.
var StreamCodec = Codec{
	Rewrite: rewriteStream,

	Reads:  []Type{typeStream1, typeStream2, typeStream3, typeStream4, typeStream5},
	Writes: func(cell *shard.Cell, _ Format) Type { return streamLayout(cell) },
	Save:   saveStream, Freeze: freezeStream, Skip: skipStream, Load: loadStream, Store: StoreDraft, Digest: digestStream,
}

func streamLayout(cell *shard.Cell) Type {
	switch features := stream.Features(nil, cell.Object()); {
	case features&shard.StreamNacks != 0:
		return typeStream5
	case features&shard.StreamProducers != 0:
		return typeStream4
	}
	return typeStream2
}

func saveStream(e *Encoder, cell *shard.Cell) Steps {
	steps := e.stream(stream.Of(cell).View(), streamLayout(cell))
	if cell.Object() != nil {
		return steps
	}
	// A record may move between steps.
	steps.Finish()
	return nil
}

func freezeStream(cell *shard.Cell, pieces *frozen.Value, _ Format) func(*Encoder) {
	image, layout := stream.Of(cell).Freeze(pieces), streamLayout(cell)
	return func(e *Encoder) {
		for steps := e.stream(image, layout); !steps(); {
			// A pending list has no strings, at which the buffer would be drained.
			e.Raw(nil)
		}
	}
}

func skipStream(c *Cursor, t Type) {
	for range c.Length() {
		c.SkipString()
		c.SkipString()
	}
	if t == typeStream1 {
		c.skipLengths(3)
	} else {
		c.skipLengths(8)
	}
	skipGroups(c, t)
}

// skipGroups passes over all that follows a stream's history.
func skipGroups(c *Cursor, t Type) {
	groupNumbers, consumerBytes := 3, uint64(8)
	switch t {
	case typeStream1:
		groupNumbers = 2
	case typeStream3, typeStream4, typeStream5:
		consumerBytes = 16
	}
	for range c.Length() {
		c.SkipString()
		c.skipLengths(groupNumbers)
		for range c.Length() {
			c.Take(streamIDBytes + 8)
			c.Length()
		}
		for range c.Length() {
			c.SkipString()
			c.Take(consumerBytes)
			for range c.Length() {
				c.Take(streamIDBytes)
			}
		}
		if t == typeStream5 {
			for range c.Length() {
				c.Take(streamIDBytes)
			}
		}
	}
	if t >= typeStream4 {
		skipProducers(c)
	}
	if c.skipPrefix(activeTimesField) {
		c.SkipString()
	}
}

func skipProducers(c *Cursor) {
	c.skipLengths(2)
	for range c.Length() {
		c.SkipString()
		for range c.Length() {
			c.SkipString()
			c.skipLengths(2)
		}
	}
	c.skipLengths(2)
}

func loadStream(d *Decoder, t Type) int {
	s := d.readStream(t)
	length := s.Len()
	s.Store(&d.draft)
	return length
}

// digestStream leaves out when consumers were seen and entries delivered, and the producers'
// messages, which each server's own clock decides.
func digestStream(g *Digester, d *Decoder, t Type) uint64 {
	if t < typeStream4 {
		requireWritten(t, typeStream2)
	}
	s := stream.New()
	d.setNodesAside(func(eachEntry func(entryVisitor)) {
		length, history := d.readHistory(t)
		d.readGroups(t, s)
		digestHistory(g, s, history, length)
		eachEntry(func(id stream.ID, fields [][]byte, _ bool) {
			g.Numbers(id.Ms, id.Seq, uint64(len(fields)/2))
			for _, field := range fields {
				g.Text(field)
			}
		})
	})
	digestGroups(g, s)
	return 0
}

func digestHistory(g *Digester, s *stream.Stream, history stream.History, length uint64) {
	if producers := s.Producers(); producers != nil && producers.Window() != stream.DefaultWindow {
		g.Numbers(uint64(producers.Window().Seconds), uint64(producers.Window().Messages))
	}
	g.Numbers(history.LastID.Ms, history.LastID.Seq, history.MaxDeleted.Ms, history.MaxDeleted.Seq, history.Added, length)
}

func digestGroups(g *Digester, s *stream.Stream) {
	for group := range s.Groups(nil) {
		g.Text(group.Name())
		g.Numbers(group.LastID.Ms, group.LastID.Seq, uint64(group.EntriesRead), uint64(group.ConsumerCount()))
		for consumer := range group.Consumers(nil) {
			g.Text(consumer.Name())
			g.Numbers(uint64(consumer.PendingCount()))
			for p := range group.Pending(consumer, stream.ID{}) {
				g.Numbers(p.ID.Ms, p.ID.Seq, p.Deliveries)
			}
		}
		for p := range group.Released() {
			g.Numbers(p.ID.Ms, p.ID.Seq, p.Deliveries)
		}
	}
}
