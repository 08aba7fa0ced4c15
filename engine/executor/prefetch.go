package executor

import (
	"unsafe"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard/prefetch"
)

const (
	// stride is how many keys each stage takes on at a time, and how far it stays ahead of the next.
	stride = 8
	// widest is how many keys of one command are loaded before it runs.
	widest = 32
	// prefetchBytes of each record are loaded ahead.
	prefetchBytes = 96
)

// lookahead is a rolling prefetch over the keys that a visit, or a whole turn, will open. Finding a value
// takes three loads, each of which needs the one before. So three stages go ahead of the running
// command: one asks for buckets, the next for records, and the last for collections.
//
// The commands in between may change the table, so no stage keeps an address for the next.
type lookahead struct {
	keys        []command.KeyRef
	collections bool
	// offset is where the present batch's key 0 would be in keys.
	offset int
	// due is the key at which the stages have to move on. The others count what each has done.
	due, buckets, records, values int
}

func (l *lookahead) start(keys []command.KeyRef, categories command.Category) {
	*l = lookahead{keys: keys, collections: categories.PrefetchesValues()}
	if len(keys) <= 1 {
		l.due = len(keys) + 1 // one miss has nothing to overlap with
	}
}

// advance is called before some keys, from first on, are opened.
func (l *lookahead) advance(parts []*command.Part, first, count int) {
	l.due = first + min(count, widest) + stride
	end := l.due
	if l.collections {
		end += stride
	}
	loadBuckets(parts, l.take(&l.buckets, first, end+2*stride))
	loadRecords(parts, l.take(&l.records, first, end+stride))
	if l.collections {
		loadValues(parts, l.take(&l.values, first, end))
	}
}

// take returns the keys up to end that a stage has yet to do, leaving out those before first.
func (l *lookahead) take(done *int, first, end int) []command.KeyRef {
	end = min(end, len(l.keys))
	from := min(max(*done, first), end)
	*done = max(*done, end)
	return l.keys[from:end]
}

// window has room for the most keys that a stage takes at once.
type window [widest + 4*stride]unsafe.Pointer

func loadBuckets(parts []*command.Part, keys []command.KeyRef) {
	var addresses window
	for i := range keys {
		k := &keys[i]
		addresses[i] = parts[k.Shard].Shard.Table(int(k.DB)).BucketAddress(k.Hash)
	}
	prefetch.Each(addresses[:len(keys)], 1)
}

func loadRecords(parts []*command.Part, keys []command.KeyRef) {
	var addresses window
	found := 0
	for i := range keys {
		k := &keys[i]
		if record := parts[k.Shard].Shard.Table(int(k.DB)).RecordAddress(k.Hash); record != nil {
			addresses[found] = record
			found++
		}
	}
	prefetch.Each(addresses[:found], prefetchBytes)
}

func loadValues(parts []*command.Part, keys []command.KeyRef) {
	for i := range keys {
		k := &keys[i]
		s := parts[k.Shard].Shard
		if record := s.Table(int(k.DB)).RecordAddress(k.Hash); record != nil {
			s.WarmValue(record)
		}
	}
}
