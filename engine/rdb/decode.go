package rdb

import (
	"strconv"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/draft"
	shardstr "github.com/darterdb/darter/shard/str"
	"github.com/darterdb/darter/shard/zset"
)

// Limits say how a Decoder stores values.
type Limits struct {
	// Of returns the limits of a kind's compact form, such as a hash.Limits. A decoder asks
	// once for each kind. If Of is nil, every limit is zero.
	Of func(shard.Kind) any
	// StringBytes, unless it is 0, bounds what a compressed string may expand to.
	StringBytes int64
	// Meter, if set, is told of the memory that a value takes, and may panic.
	Meter *headroom.Meter
}

// Decoder builds one value at a time, apart from any key, so that a damaged one
// changes nothing. The zero value is ready.
type Decoder struct {
	Limits Limits

	in     *Cursor
	whole  Cursor           // is in, unless the value is read from a stream
	codec  *registeredCodec // of the present value
	limits []any            // by kind, as Limits.Of has answered
	draft  draft.Draft

	largeString *shardstr.Large // see Discard

	// The codecs of this package reuse these from one value to the next.
	count  int    // of the elements so far; a pair is two
	text   []byte // a string
	first  []byte // the first element of a pair
	queued []byte // the elements of a list, packed
	sorted zset.Loader
	// deadlines has the elements that expire, each packed and followed by its deadline, unless the draft can hold them.
	deadlines []byte
	// manyDeadlines takes over from a long list, if the kind keeps an index of deadlines.
	manyDeadlines shard.Deadlines

	packScratch, scratch scratch
}

// Decode reads a value, which Store needs unchanged. It ignores any bytes after it.
func (d *Decoder) Decode(t Type, value []byte) (err error) {
	defer catch(&err)
	d.open(t, value)
	return d.load(t)
}

// DecodeEntry is Decode for a key of a file. It reads a large value from the file's stream, so only once.
func (d *Decoder) DecodeEntry(e *Entry) error {
	return d.readEntry(e, func() error { return d.load(e.Type) })
}

func (d *Decoder) open(t Type, value []byte) {
	d.whole.data, d.whole.at = value, 0
	d.openAt(t, &d.whole)
}

func (d *Decoder) openAt(t Type, in *Cursor) {
	d.in = in
	d.codec = in.codecFor(t)
	d.scratch.limit = uint64(d.Limits.StringBytes)
	d.packScratch.limit = d.scratch.limit
	d.scratch.meter, d.packScratch.meter = d.Limits.Meter, d.Limits.Meter
}

func (d *Decoder) load(t Type) error {
	d.Discard()
	d.count = 0
	d.deadlines, d.manyDeadlines = d.deadlines[:0], nil
	d.draft.Reset()
	if d.codec.Load(d, t) == 0 && !d.codec.kind.MayBeEmpty() {
		return ErrEmpty
	}
	return nil
}

// Store replaces a key with the value that Decode has just accepted. The deadline is
// in Unix milliseconds, or 0 for none. The caller commits the cell.
func (d *Decoder) Store(cell *shard.Cell, deadline int64) {
	d.codec.Store(d, cell, deadline)
	d.storeElementDeadlines(cell)
}

// Features returns those of the value that Decode has just accepted.
func (d *Decoder) Features() shard.Features {
	return d.codec.kind.FeaturesOf(d.draft.Bytes(), d.draft.Object(), d.timed())
}

// In returns the bytes that a codec is to read.
func (d *Decoder) In() *Cursor { return d.in }

// NextString reads a string, which is valid until the next one is read.
func (d *Decoder) NextString() []byte {
	s := d.in.string(&d.scratch)
	d.Limits.Meter.Add(len(s) + elementBytes)
	return s
}

// elementBytes is about the most that an element takes in a collection, beside its text.
const elementBytes = 48

// StoreBytes returns about how much more memory Store will take.
func (d *Decoder) StoreBytes() int {
	return len(d.queued) + d.sorted.Len()*elementBytes + len(d.deadlines)*elementBytes/8
}

// Draft returns where a codec builds its value. It is empty when Load is called.
func (d *Decoder) Draft() *draft.Draft { return &d.draft }

// StoreDraft is the Store of a codec whose Load builds the value in the decoder's Draft.
func StoreDraft(d *Decoder, cell *shard.Cell, deadline int64) {
	d.draft.Store(cell, d.codec.kind)
	setDeadline(cell, deadline)
}

func setDeadline(cell *shard.Cell, deadline int64) {
	if deadline != 0 {
		cell.SetDeadline(deadline)
	}
}

// LimitsOf returns the limits for the value that is being decoded. L is the Go type
// that the Limits of its descriptor returns.
func LimitsOf[L any](d *Decoder) (limits L) {
	if d.Limits.Of == nil {
		return limits
	}
	kind := d.codec.kind
	if missing := int(kind) + 1 - len(d.limits); missing > 0 {
		d.limits = append(d.limits, make([]any, missing)...)
	}
	if d.limits[kind] == nil {
		d.limits[kind] = d.Limits.Of(kind)
	}
	return d.limits[kind].(L)
}

// nextPack reads a string that holds a pack, and leaves d.scratch free for its elements.
func (d *Decoder) nextPack() []byte {
	pack := d.in.string(&d.packScratch)
	// An element may take only two bytes of a pack, unless that is so long that it must have long ones.
	d.Limits.Meter.Add(len(pack) + min(len(pack), headroom.LargeBytes/8)*elementBytes/2)
	return pack
}

// completesPair counts an element. If it is the first of a pair, it is kept in d.first.
func (d *Decoder) completesPair(element []byte) bool {
	d.count++
	if d.count%2 == 0 {
		return true
	}
	d.first = append(d.first[:0], element...)
	return false
}

// pairs returns how many pairs have been read.
func (d *Decoder) pairs() int {
	if d.count%2 != 0 {
		Failf("a %s ends with half a pair", d.codec.kind)
	}
	return d.count / 2
}

func requireNew(isNew bool, name []byte) {
	if !isNew {
		Failf("%s comes twice", strconv.Quote(string(name[:min(len(name), 100)])))
	}
}

// SetUsage gives a stored key an idle time and a frequency, unless they are Unset.
func SetUsage(cell *shard.Cell, idleSeconds, frequency int64) {
	if idleSeconds != Unset {
		cell.SetIdleSeconds(idleSeconds)
	}
	if frequency != Unset {
		cell.SetFrequency(uint8(frequency))
	}
}
