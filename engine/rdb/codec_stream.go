package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

// StreamCodec saves and loads streams.
var StreamCodec = Codec{
	Reads:  []Type{typeStream1, typeStream2, typeStream3},
	Writes: Always(typeStream2),
	Save:   saveStream, Skip: skipStream, Load: loadStream, Store: StoreDraft, Digest: digestStream,
}

func saveStream(e *Encoder, cell *shard.Cell) Steps { return e.stream(stream.Of(cell)) }

func skipStream(c *Cursor, t Type) {
	streamNumbers, groupNumbers, consumerBytes := 8, 3, uint64(8)
	switch t {
	case typeStream1:
		streamNumbers, groupNumbers = 3, 2
	case typeStream3:
		consumerBytes = 16
	}
	for range c.Length() {
		c.SkipString()
		c.SkipString()
	}
	c.skipLengths(streamNumbers)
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
	}
	if c.skipPrefix(activeTimesField) {
		c.SkipString()
	}
}

func loadStream(d *Decoder, t Type) int {
	s := d.readStream(t)
	d.draft.SetObject(s)
	return s.Len()
}

// digestStream leaves out when consumers were seen and entries delivered, which each server's own clock decides.
func digestStream(g *Digester, d *Decoder, t Type) uint64 {
	requireWritten(t, typeStream2)
	s := d.readStream(t)
	history := s.History()
	g.Numbers(history.LastID.Ms, history.LastID.Seq, history.MaxDeleted.Ms, history.MaxDeleted.Seq, history.Added, uint64(s.Len()))
	for entry := range s.Ascend(stream.ID{}, stream.MaxID) {
		g.Numbers(entry.ID.Ms, entry.ID.Seq, uint64(entry.Len()))
		for name, value := range entry.Fields() {
			g.Text(name)
			g.Text(value)
		}
	}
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
	}
	return 0
}
