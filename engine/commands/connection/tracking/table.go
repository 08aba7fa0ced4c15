package tracking

import "maps"

// These are about what a table takes, beside the names: for a key's place in the map,
// for a key itself, for its readerSet, and for each reader in that.
const slotBytes, keyBytes, setBytes, readerBytes = 64, 8, 192, 16

// A map that has had worthShrinking keys is rebuilt once it is this many times too large.
const worthShrinking, shrinkFactor = 4096, 16

// table holds, for one shard, who has read each key since it last changed.
type table struct {
	keys      map[string]readers
	items     int // readers, summed over the keys
	nameBytes int
	sets      int // how many keys have a readerSet
	mostKeys  int // since the map was made
}

// neededBytes returns what the entries take, and heldBytes that with the map's empty room.
func (tb *table) neededBytes() int64 {
	keys := len(tb.keys)
	return int64(tb.nameBytes + keys*(slotBytes+keyBytes) + tb.sets*setBytes + (tb.items-keys)*readerBytes)
}

func (tb *table) heldBytes() int64 {
	return tb.neededBytes() + int64(tb.mostKeys-len(tb.keys))*slotBytes
}

// readers is a set of trackers, which takes no memory of its own for only one.
type readers struct {
	first  *tracker
	others *readerSet
}

// readerSet holds a key's readers after the first.
type readerSet struct {
	members map[*tracker]struct{}
	// sweepAt is the size at which stopped trackers are dropped, so that clients
	// that come and go cannot pile up on a key that never changes.
	sweepAt int
}

const minSweep = 8

func (r readers) all(yield func(*tracker) bool) {
	if !yield(r.first) || r.others == nil {
		return
	}
	for t := range r.others.members {
		if !yield(t) {
			return
		}
	}
}

// add records a read, and reports whether the key is new to the table.
func (tb *table) add(key []byte, t *tracker) (isNew bool) {
	r, known := tb.keys[string(key)]
	switch {
	case !known:
		if tb.keys == nil {
			tb.keys = map[string]readers{}
		}
		tb.keys[string(key)] = readers{first: t}
		tb.items++
		tb.nameBytes += len(key)
		tb.mostKeys = max(tb.mostKeys, len(tb.keys))
	case r.first != t:
		if r.others == nil {
			r.others = &readerSet{members: map[*tracker]struct{}{}, sweepAt: minSweep}
			tb.keys[string(key)] = r
			tb.sets++
		}
		tb.items += r.others.add(t)
	}
	return !known
}

// add returns the change in the set's size.
func (c *readerSet) add(t *tracker) int {
	before := len(c.members)
	c.members[t] = struct{}{}
	if len(c.members) >= c.sweepAt {
		for member := range c.members {
			if member.stopped.Load() {
				delete(c.members, member)
			}
		}
		c.sweepAt = max(minSweep, 2*len(c.members))
	}
	return len(c.members) - before
}

// take removes a key and returns its readers.
func (tb *table) take(key []byte) (readers, bool) {
	r, known := tb.keys[string(key)]
	if !known {
		return r, false
	}
	delete(tb.keys, string(key))
	tb.nameBytes -= len(key)
	tb.items--
	if r.others != nil {
		tb.items -= len(r.others.members)
		tb.sets--
	}
	if tb.mostKeys > worthShrinking && len(tb.keys) < tb.mostKeys/shrinkFactor {
		tb.keys, tb.mostKeys = maps.Collect(maps.All(tb.keys)), len(tb.keys)
	}
	return r, true
}

// anyKey returns a key at random from a table that is not empty.
func (tb *table) anyKey() []byte {
	for key := range tb.keys {
		return []byte(key)
	}
	return nil
}
