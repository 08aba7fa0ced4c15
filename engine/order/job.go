package order

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/shardset"
)

// Mode is how a job reaches its shards.
type Mode uint8

// The modes. A Direct job is for exactly one shard.
const (
	Direct Mode = iota
	Split
	Borrow
)

// Job is some work, and the shards that it is for.
type Job struct {
	Mode   Mode
	Shards shardset.Set
	Work   Work

	link   *Job         // the next in an inbox
	absent atomic.Int32 // the shards that have yet to park
}

// Work is what a job does. It runs under the tokens of its shards.
type Work interface {
	// RunPart runs one shard's part of a Split job.
	RunPart(shard int, at Moment)
	// Run runs a Direct or Borrow job. If it reports true it has kept the tokens, to finish on
	// another goroutine, which then calls Order.Resume. MayLinger says that it has no need to,
	// since the present goroutine is no event loop and holds no other token.
	Run(at Moment, mayLinger bool) (keptTokens bool)
}

// Position is a point in the serial history: an entry of the list, or the gap after
// one, where Direct jobs run. Zero is before all.
type Position uint64

// Moment is when a job runs.
type Moment struct {
	Position Position
	// Time is in Unix milliseconds. It never goes back as the position rises.
	Time int64

	holdsAll bool
}

// Exclusive proves that its bearer holds every shard. It is valid only while the job that got it runs.
type Exclusive interface {
	Position() Position
	// madeByABarrier keeps other packages from making one.
	madeByABarrier()
}

type exclusive Position

func (e exclusive) Position() Position { return Position(e) }
func (exclusive) madeByABarrier()      {}

// Exclusive returns the proof that the job holds every shard, or nil if it does not.
func (m Moment) Exclusive() Exclusive {
	if !m.holdsAll {
		return nil
	}
	return exclusive(m.Position)
}
