package shard

import (
	"math/rand/v2"

	"github.com/darterdb/darter/shard/record"
)

// A record's clock is the time of its last use, in 256ths of a second, and wraps
// after 194 days. Its lowest bit tells two forms apart:
//
//	time:30 reused:1 0   to 16 ms, since a busy cache can turn over in a second
//	time:23 count:8 1    to 2 s, with a logarithmic count of uses
//
// Either form is read under any policy, so a change of policy loses no age.
const (
	ticksPerSecond = 256
	counted        = 1
	reused         = 2 // used again since it was made
	countBits      = 9
	maxIdleSeconds = 1<<32/ticksPerSecond - 86400 // a backdated key has a day before it wraps

	// firstCount lets a new key outlive those that have decayed.
	firstCount = 5
	maxCount   = 255
)

// Counting says whether and how a shard counts the uses of its keys.
type Counting struct {
	On bool
	// OnlyChanges has nothing but a change count as a use, as an LRM policy needs. It excludes On.
	OnlyChanges bool
	// LogFactor slows the count down as it grows.
	LogFactor int64
	// DecayMinutes without a use take one off the count. 0 is never.
	DecayMinutes int64
}

// SetCounting applies to every later use of a key.
func (s *Shard) SetCounting(counting Counting) {
	s.counting = counting
	s.datesUses = !counting.On && !counting.OnlyChanges
	s.SetTime(s.now)
}

func ticksAt(millis int64) int64 { return millis * ticksPerSecond / 1000 }

func (s *Shard) clockAt(millis int64, count uint32) uint32 {
	if s.counting.On {
		return withCount(uint32(ticksAt(millis)), count)
	}
	return uint32(ticksAt(millis)) &^ (counted | reused)
}

func withCount(clock, count uint32) uint32 { return clock>>countBits<<countBits | count<<1 | counted }

// lastUse returns the time in a clock, in ticks since 1970.
func (s *Shard) lastUse(clock uint32) int64 {
	if clock&counted != 0 {
		clock &^= 1<<countBits - 1
	}
	clock &^= reused
	now := ticksAt(s.now)
	return now - int64(uint32(now)-clock)
}

// count returns the count in a clock, less its decay.
func (s *Shard) count(clock uint32) uint32 {
	count := int64(firstCount)
	if clock&counted != 0 {
		count = int64(clock >> 1 & maxCount)
	}
	if minutes := s.now/60_000 - s.lastUse(clock)/(60*ticksPerSecond); minutes > 0 && s.counting.DecayMinutes > 0 {
		count = max(count-minutes/s.counting.DecayMinutes, 0)
	}
	return uint32(count)
}

func (s *Shard) countUse(rec record.Record) {
	count := s.count(rec.Clock())
	if odds := max(int64(count)-firstCount, 0)*s.counting.LogFactor + 1; count < maxCount && rand.Int64N(odds) == 0 {
		count++
	}
	rec.SetClock(withCount(s.clock, count))
}

// CountsUses reports whether the shard counts uses, as an LFU policy has it do.
// Frequency is then what describes a key, and otherwise IdleSeconds.
func (c *Cell) CountsUses() bool { return c.shard.counting.On }

// IdleSeconds returns how long ago an existing key was last used.
func (c *Cell) IdleSeconds() int64 {
	return (ticksAt(c.shard.now) - c.shard.lastUse(c.rec.Clock())) / ticksPerSecond
}

// SetIdleSeconds backdates the last use of an existing key, unless uses are counted.
func (c *Cell) SetIdleSeconds(seconds int64) {
	if !c.CountsUses() {
		c.rec.SetClock((c.shard.clock - uint32(min(seconds, maxIdleSeconds))*ticksPerSecond) | reused)
	}
}

// Frequency returns the logarithmic count of an existing key's uses.
func (c *Cell) Frequency() uint8 { return uint8(c.shard.count(c.rec.Clock())) }

// SetFrequency sets that count, if uses are counted.
func (c *Cell) SetFrequency(count uint8) {
	if c.CountsUses() {
		c.rec.SetClock(withCount(c.shard.clock, uint32(count)))
	}
}
