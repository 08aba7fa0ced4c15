package rdb

import (
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/darterdb/darter/shard/hll"
	"github.com/darterdb/darter/shard/stream"
)

// Digester sums up the keys of a snapshot that darter has written. Equal contents have equal
// digests, whatever their encoding and the order of their elements in memory.
type Digester struct {
	decoder Decoder
	hash    hash.Hash
	sum     []byte
	digits  [8]byte
}

// NewDigester returns a digester, which belongs to one goroutine.
func NewDigester() *Digester { return &Digester{hash: sha256.New()} }

// Name returns the digest of a key's database and name.
func (d *Digester) Name(e *Entry) uint64 {
	d.numbers(uint64(e.DB))
	d.text(e.Key)
	return d.finish()
}

// Value returns the digest of a key's name, type, deadline and value.
func (d *Digester) Value(e *Entry) (digest uint64, err error) {
	defer catch(&err)
	d.decoder.in = cursor{data: e.Value}
	in, room := &d.decoder.in, &d.decoder.room
	// Elements that have no order are digested one by one, and added up.
	var unordered uint64
	switch e.Type {
	case typeString:
		d.string(in.string(room))
	case typeList:
		for range in.length() {
			d.text(in.string(room))
		}
	case typeSet, typeHash, typeZSet:
		for range in.length() {
			unordered += d.element(e.Type)
		}
	case typeStream2:
		d.stream(d.decoder.readStream(e.Type))
	default:
		failf("darter does not write values of type %d", e.Type)
	}
	d.numbers(unordered, uint64(e.Type), uint64(e.Deadline), uint64(e.DB))
	d.text(e.Key)
	return d.finish(), nil
}

func (d *Digester) element(t Type) uint64 {
	const negativeZero = 1 << 63
	in, room := &d.decoder.in, &d.decoder.room
	d.text(in.string(room))
	switch t {
	case typeHash:
		d.text(in.string(room))
	case typeZSet:
		// Not every encoding keeps the sign of a zero.
		if score := uint64(in.int(8)); score != negativeZero && score != 0 {
			d.numbers(score)
		}
	}
	return d.finish()
}

// string takes a HyperLogLog by its registers, since a setting decides whether it is sparse.
func (d *Digester) string(value []byte) {
	if sketch := hll.Sketch(value); sketch.Valid() {
		union := new(hll.Union)
		if union.Include(sketch) == nil {
			d.numbers(1)
			value = union.Registers()
		}
	}
	d.text(value)
}

// stream leaves out when consumers were seen and entries delivered, which each server's own clock decides.
func (d *Digester) stream(s *stream.Stream) {
	history := s.History()
	d.numbers(history.LastID.Ms, history.LastID.Seq, history.MaxDeleted.Ms, history.MaxDeleted.Seq, history.Added, uint64(s.Len()))
	for entry := range s.Ascend(stream.ID{}, stream.MaxID) {
		d.numbers(entry.ID.Ms, entry.ID.Seq, uint64(entry.Len()))
		for name, value := range entry.Fields() {
			d.text(name)
			d.text(value)
		}
	}
	for g := range s.Groups(nil) {
		d.text(g.Name())
		d.numbers(g.LastID.Ms, g.LastID.Seq, uint64(g.EntriesRead), uint64(g.ConsumerCount()))
		for consumer := range g.Consumers(nil) {
			d.text(consumer.Name())
			d.numbers(uint64(consumer.PendingCount()))
			for p := range g.Pending(consumer, stream.ID{}) {
				d.numbers(p.ID.Ms, p.ID.Seq, p.Deliveries)
			}
		}
	}
}

func (d *Digester) numbers(numbers ...uint64) {
	for _, n := range numbers {
		d.hash.Write(binary.LittleEndian.AppendUint64(d.digits[:0], n))
	}
}

func (d *Digester) text(text []byte) {
	d.numbers(uint64(len(text)))
	d.hash.Write(text)
}

func (d *Digester) finish() uint64 {
	d.sum = d.hash.Sum(d.sum[:0])
	d.hash.Reset()
	return binary.LittleEndian.Uint64(d.sum)
}
