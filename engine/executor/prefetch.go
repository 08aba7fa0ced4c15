package executor

import (
	"unsafe"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard/table"
)

const (
	// stride is how many keys each stage takes on at a time.
	stride = 8
	// These are how many keys a stage stays ahead of the next one, or of the running command.
	bucketsLead, recordsLead, valuesLead = 16, 8, 8
	// widest is how many keys of one command are loaded before it runs.
	widest = 32
)

// lookahead is a rolling prefetch over the keys that a visit, or a whole turn, will open. Finding a value
// takes three loads, each of which needs the one before. So three stages go ahead of the running
// command: one asks for buckets, the next for records, and the last for collections.
//
// The commands in between may change the table, so no stage keeps an address for the next.
type lookahead struct {
	keys        []command.KeyRef
	collections bool
	// oneTable says that the keys are all on one shard and in one database.
	oneTable bool
	// offset is where the present batch's key 0 would be in keys.
	offset int
	// due is the key at which the stages have to move on. The others count what each has done.
	due, buckets, records, values int
}

func (l *lookahead) start(keys []command.KeyRef, categories command.Category, oneTable bool) {
	*l = lookahead{keys: keys, collections: categories.PrefetchesValues(), oneTable: oneTable}
	if len(keys) <= 1 {
		l.due = len(keys) + 1 // one miss has nothing to overlap with
	}
}

// advance is called before some keys, from first on, are opened.
func (l *lookahead) advance(parts []*command.Part, first, count int) {
	l.due = first + min(count, widest) + stride
	end := l.due
	if l.collections {
		end += valuesLead
	}
	l.load(parts, l.take(&l.buckets, first, end+recordsLead+bucketsLead), (*table.Table).PrefetchBuckets)
	l.load(parts, l.take(&l.records, first, end+recordsLead), (*table.Table).PrefetchRecords)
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

// load has a stage ask for what some keys need: at one go if they are all in one table, or else one by one.
func (l *lookahead) load(parts []*command.Part, keys []command.KeyRef, ask func(*table.Table, table.Hashes)) {
	for len(keys) > 0 {
		k, n := &keys[0], 1
		if l.oneTable {
			n = len(keys)
		}
		ask(parts[k.Shard].Shard.Table(int(k.DB)), table.Hashes{First: &k.Hash, Stride: unsafe.Sizeof(*k), Len: n})
		keys = keys[n:]
	}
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
