package tracking

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const (
	// maxNameBytes bounds the names in all tables together, whatever their number:
	// a client can have a name remembered without storing a key.
	maxNameBytes = 256 << 20
	// The tables take at most maxTableBytes in all, and one part in memoryShare of maxmemory.
	maxTableBytes, memoryShare = 1 << 30, 8
	// evictionsPerSlice bounds the work of one call of shrink.
	evictionsPerSlice = 100
)

func (s *service) commandEnded(call *command.Call) {
	c := engine.Of(call)
	outermost := c.Caller() == nil && !c.InTransaction()
	if outermost || c.Partial() {
		s.broadcast(c)
	}
	t := s.trackerOf(c.Session())
	if t == nil {
		return
	}
	// A command that has waited has outlived its CLIENT CACHING. Tracking too much is safe.
	resumed := c.Resumed()
	if c.Command.Flags&(command.ReadOnly|command.ExecutesLua) == command.ReadOnly && (t.wantsReads() || resumed && !t.broadcast) {
		s.rememberKeys(c, t)
	}
	if outermost && !resumed && t.excepted && c.Command.TopLevel().Flags&command.KeepsCaching == 0 {
		t.excepted = false
	}
}

func (s *service) commandRejected(call *command.Call) {
	c := engine.Of(call)
	if t := s.trackerOf(c.Session()); t != nil && t.excepted {
		t.excepted = false
	}
}

func (s *service) rememberKeys(c *engine.Call, t *tracker) {
	host := &s.shards[c.Host()]
	indexes := c.Command.Keys.Indexes(host.indexes[:0], c.Args)
	for _, i := range indexes {
		// A blocked read that is served holds only the shard whose key it returns.
		if shard := c.Engine.Keyspace.ShardOf(c.Args[i]); c.Holds(shard) {
			tb := &s.shards[shard].table
			before := tb.items
			if tb.add(c.Args[i], t) {
				s.keys.Add(1)
			}
			if tb.items > before {
				s.shrink(c, tb)
			}
		}
	}
	if cap(indexes) <= maxScratchBytes/8 {
		host.indexes = indexes
	}
}

func (s *service) keyChanged(call *command.Call, _ int, key []byte) {
	c := engine.Of(call)
	if s.invalidate(c, &s.shards[c.Engine.Keyspace.ShardOf(key)].table, key, c.Session()) {
		s.keys.Add(-1)
	}
	s.collect(c, key)
}

// invalidate removes a key from a table, tells its readers, and reports whether it had any.
func (s *service) invalidate(c *engine.Call, tb *table, key []byte, by *session.Session) bool {
	readers, known := tb.take(key)
	if known {
		message := s.shards[c.Host()].invalidation(1, func(out *resp.Writer) { out.Bulk(key) })
		for t := range readers.all {
			t.tellOfChange(c, by, message)
		}
	}
	return known
}

func (s *service) flushed(call *command.Call, _ int) {
	c := engine.Of(call)
	s.forgetKeys(c.AllShards())
	for t := range s.trackers {
		t.send(c, allKeys)
	}
}

func (s *service) overfull(tb *table) bool {
	return s.tooLarge(tb) || len(tb.keys) > 0 && s.tooMany(s.keys.Load())
}

func (s *service) tooLarge(tb *table) bool {
	shards := len(s.shards)
	return tb.nameBytes > maxNameBytes/shards || tb.neededBytes()*int64(shards) > s.overhead.Share(memoryShare, maxTableBytes)
}

func (s *service) tooMany(keys int64) bool {
	limit := s.maxKeys.Get()
	return limit > 0 && keys > limit
}

// shrink invalidates keys early while the tables hold too much. Each is claimed from
// the total first, so that shards that shrink at once stop exactly at the limit.
func (s *service) shrink(c *engine.Call, tb *table) {
	for range evictionsPerSlice {
		total := s.keys.Load()
		if len(tb.keys) == 0 || !s.tooMany(total) && !s.tooLarge(tb) {
			return
		}
		if s.keys.CompareAndSwap(total, total-1) {
			s.invalidate(c, tb, tb.anyKey(), nil)
		}
	}
}
