package shard

import (
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/prefetch"
)

const (
	// minSlackGain is how far slack must rise above what could not be won back.
	minSlackGain = 256 << 10
	// compactRecords or compactBytes, whichever comes first, end a slice.
	compactRecords = 512
	compactBytes   = 128 << 10
	// moveGroup records have their buckets loaded at a time.
	moveGroup = 32
	// missesPerRecord searches of the wrong table take about as long as moving a record.
	missesPerRecord = 8
)

type compactionState struct {
	floor int64 // the slack that was left when no slab could be freed
	// shortFloor is what was left when none could be shortened either.
	shortFloor int64
	thorough   bool // go on until then
	last       int  // in Shard.used: the database of the last record moved
}

// NeedsCompaction reports whether there is more slack than Footprint allows for, or
// than a settled shard keeps, and records may move.
func (s *Shard) NeedsCompaction() bool {
	stats, c := s.arena.Stats(), &s.compaction
	c.floor = min(c.floor, stats.Slack)
	c.shortFloor = min(c.shortFloor, stats.Slack)
	if !c.leavesNoSlack(s) && stats.Slack <= max(c.floor+minSlackGain, stats.Used/slackDivisor) {
		return false
	}
	// A flushed record is in no table to repoint.
	return len(s.flushed) == 0
}

// leavesNoSlack reports whether compaction is to go on for small gains.
func (c *compactionState) leavesNoSlack(s *Shard) bool {
	return s.arena.Stats().Slack-c.shortFloor > s.settling.allowedWaste(s) || c.thorough
}

// compactSlice empties whole slabs into the gaps of others, if that is needed. So it
// moves at most a byte for each that it wins, until the shard has settled.
func (s *Shard) compactSlice() {
	for records, used := 0, 0; records < compactRecords && used < compactBytes && s.NeedsCompaction(); {
		s.refs = s.arena.Sparse(s.refs[:0])
		c, slack := &s.compaction, s.arena.Stats().Slack
		shortens := len(s.refs) == 0 && c.leavesNoSlack(s)
		if shortens {
			s.refs = s.arena.Shorten(s.refs)
		}
		if len(s.refs) == 0 {
			c.floor = slack
			c.thorough = false
			if shortens {
				c.shortFloor = slack
			}
			return
		}
		records += len(s.refs)
		used += len(s.refs) * s.record(s.refs[0]).Size()
		for group := range slices.Chunk(s.refs, moveGroup) {
			records += s.move(group) / missesPerRecord
		}
	}
}

// move returns how many tables it searched in vain, since a record does not name its database.
func (s *Shard) move(refs []arena.Ref) (misses int) {
	var hashes [moveGroup]uint64
	var addresses [moveGroup]unsafe.Pointer
	last := &s.compaction.last
	*last %= len(s.used)
	for i, ref := range refs {
		addresses[i] = s.arena.Pointer(ref)
	}
	prefetch.Each(addresses[:len(refs)], keyLoadBytes)
	for i, ref := range refs {
		hashes[i] = s.options.Seed.Hash(s.record(ref).Key())
		addresses[i] = s.used[*last].BucketAddress(hashes[i])
	}
	prefetch.Each(addresses[:len(refs)], 1)
	for i, ref := range refs {
		for tried := 1; tried < len(s.used) && !s.used[*last].Holds(hashes[i], ref); tried++ {
			*last = (*last + 1) % len(s.used)
			misses++
		}
		rec := s.record(ref)
		moved := s.arena.AllocLike(ref)
		rec.CopyTo(s.record(moved))
		s.used[*last].Replace(hashes[i], ref, moved, rec.Deadline())
		if rec.Timed() {
			s.used[*last].timed.Replace(hashes[i], ref, moved, rec.Soonest())
		}
		s.arena.Free(ref, rec.Size())
	}
	return misses
}
