package shard

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
	"github.com/darterdb/darter/shard/table"
)

// ExpiryMode says what becomes of a key whose deadline has passed.
type ExpiryMode uint8

const (
	// Remove deletes it.
	Remove ExpiryMode = iota
	// Hide keeps it, but readers do not see it: for when nothing may be written.
	Hide
	// Keep treats it as alive: for replaying effects, which carry their own deletions.
	Keep
)

// Options configure a shard.
type Options struct {
	Seed table.Seed
	// BindMemory, if set, binds each new arena mapping to its NUMA node.
	BindMemory func(mem []byte)
	// Expired is told of each key that the shard removes because its time is up.
	Expired func(db int, key []byte)
	// ExpiredElements is told of the elements that it removes for that reason.
	ExpiredElements func(*ExpiredElements)
	// WantsNames reports whether that report must name them even if the whole key goes.
	WantsNames func() bool
	// Evicted is told of each key that Evict removes before its time.
	Evicted func(db int, key []byte)
}

// Shard is one core's keys.
type Shard struct {
	now       int64
	clock     uint32 // that of a record that is made now
	counting  Counting
	datesUses bool // it neither counts uses nor dates only changes
	// Expiry applies to every later operation.
	Expiry ExpiryMode
	// LazyExpiry has Maintain leave overdue keys and elements alone.
	LazyExpiry bool

	dbs     []*database // by number, up to the highest that was used; nil if not in use
	arena   *arena.Arena
	objects objects
	options Options

	snapshot *snapshot    // nil unless one is running
	mark     record.Flags // that of the records that no snapshot needs

	used    []*database // those in use, in no order
	unused  *database   // stands for any other, and stays empty
	sweepAt int64

	refs       []arena.Ref // scratch for walks
	flushed    []flushedTable
	expiry     expiryState
	elements   elementExpiry
	compaction compactionState
	settling   settling
	eviction   evictionState

	importing func(key []byte) bool // see SetImporting

	// Heavy may be read by any goroutine.
	Heavy *HeavyKeys
}

// New returns an empty shard.
func New(options Options) *Shard {
	s := &Shard{arena: arena.New(options.BindMemory), options: options, Heavy: new(HeavyKeys), datesUses: true}
	s.unused = s.newDatabase()
	return s
}

// Close releases the shard's memory.
func (s *Shard) Close() {
	s.arena.Reset()
	s.objects.dropStrings()
	unmap(s)
}

// SetTime sets the shard's clock, in Unix milliseconds.
func (s *Shard) SetTime(now int64) { s.now, s.clock = now, s.clockAt(now, firstCount) }

// Memory is a shard's use of memory, in bytes.
type Memory struct {
	// Large strings count as Used.
	arena.Stats
	Tables  int64 // the part of Used that is hash tables
	Objects int64 // large collections, on the Go heap
}

// Memory returns the shard's use of memory.
func (s *Shard) Memory() Memory {
	m := Memory{Stats: s.arena.Stats(), Objects: s.objects.bytes}
	m.Used += s.objects.stringBytes
	for _, d := range s.used {
		m.Tables += int64(d.Bytes())
		if d.timed != nil {
			m.Tables += int64(d.timed.Bytes())
		}
	}
	return m
}

// objectOverhead is the share of the large collections' size, as a divisor, that
// Footprint adds for their garbage and for the heap's own records.
const objectOverhead = 4

// Footprint is the memory that the shard answers for. For slack and garbage it
// counts what compaction and the collector allow, not what there is at the moment,
// so it falls by a key's share as soon as the key goes.
func (s *Shard) Footprint() int64 {
	used := s.arena.Stats().Used + s.objects.stringBytes
	return used + used/slackDivisor + s.objects.bytes + s.objects.bytes/objectOverhead
}

// ObjectBytes returns the size of the large collections.
func (s *Shard) ObjectBytes() int64 { return s.objects.bytes }

func (s *Shard) record(ref arena.Ref) record.Record { return record.At(s.arena.Pointer(ref)) }

func handleOf(rec record.Record) uint32 { return binary.LittleEndian.Uint32(rec.Value()) }

// disown releases what a record's value holds outside the record.
func (o *objects) disown(rec record.Record) {
	if rec.Flags()&record.Object != 0 {
		o.remove(handleOf(rec))
		if rec.Timed() {
			o.remove(timetableHandle(rec))
		}
	}
}

// free releases a record that is in no table.
func (s *Shard) free(ref arena.Ref, rec record.Record) {
	if rec.Flags()&record.Heavy != 0 {
		s.Heavy.add(s.options.Seed.Hash(rec.Key()), -1)
	}
	s.objects.disown(rec)
	s.arena.Free(ref, rec.Size())
}
