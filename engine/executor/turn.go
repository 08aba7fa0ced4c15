package executor

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
)

// smallShare is the most commands of a slow batch that a sender runs for another shard, rather than wake its loop.
// It runs any number of quick ones, since moving such a command to another core costs more than running it.
const smallShare = 16

// Turn is the batches of several clients, sent as one job. So they take one token for each shard and
// one entry of the order, and one prefetch rolls over all their keys.
//
// Each shard runs its share of them in the order in which they were added, which is therefore their
// order in the history. Each batch keeps its own admission and its own replies, and comes back as
// soon as its own shards have run it.
type Turn struct {
	executor   *Executor
	job        order.Job
	batches    []*Batch
	shares     []share // by shard
	severalDBs bool    // its batches have selected different databases
	slow       bool    // one of them is not quick
	splits     []splitBatch
	// ran has the shards that have run their shares, and running counts those that are not done with the turn.
	ran     shardset.Atomic
	running atomic.Int32
}

// splitBatch is a batch that is in several shares. The shard that completes it brings it back. So
// a shard writes to shared memory once for its share, and not once for each batch in it.
type splitBatch struct {
	shards shardset.Set
	back   atomic.Bool
}

// share is one shard's part of a turn.
type share struct {
	members []member
	// keys are copies, so that the shard need not look at a batch before its time.
	keys       []command.KeyRef
	categories command.Category
	ops        int
	_          [64]byte // different cores use neighbouring shares
}

func (s *splitBatch) set(shards shardset.Set) { *s = splitBatch{shards: shards} }

type member struct {
	batch *Batch
	// offset is where the batch's key 0 would be in the share's keys, if it runs whole.
	offset int
	// split is its index in the turn's splits, if it does not.
	split int
}

// notSplit is the split of a member that runs on one shard.
const notSplit = -1

// NewTurn returns an empty turn. The executor must have started.
func (x *Executor) NewTurn() *Turn {
	t := &Turn{executor: x, shares: make([]share, len(x.workers))}
	t.job.Work = (*turnWork)(t)
	return t
}

// Idle reports whether every shard is done with the turn, so that it can take batches again.
func (t *Turn) Idle() bool { return t.running.Load() == 0 }

// Add takes a batch that has begun, which its sender has found [Batch.Quick] or not.
// One with no keys runs on the shard numbered home. It reports false, and takes
// nothing, if the batch borrows shards or may run long. Such a batch needs SendAlone.
func (t *Turn) Add(b *Batch, home int, quick bool) bool {
	b.chooseMode(home)
	if b.job.Mode == order.Borrow || b.long {
		return false
	}
	if len(t.batches) == 0 {
		clear(t.job.Shards[:])
		t.splits = t.splits[:0]
		t.severalDBs, t.slow = false, false
	} else if b.DB != t.batches[0].DB {
		t.severalDBs = true
	}
	t.slow = t.slow || !quick
	t.batches = append(t.batches, b)
	t.job.Shards.AddAll(&b.job.Shards)
	b.expect(1)
	if b.job.Mode == order.Split {
		b.divide(t.shares, len(t.splits))
		extend(&t.splits).set(b.job.Shards)
		return true
	}
	s, ran := &t.shares[b.job.Shards.First()], int(b.Ops[b.Next].FirstKey)
	s.members = append(s.members, member{batch: b, offset: len(s.keys) - ran, split: notSplit})
	s.keys = append(s.keys, b.Keys[ran:]...)
	s.categories |= b.categories
	s.ops += len(b.Ops) - b.Next
	return true
}

// Send puts the turn on its way, and runs what it can at once. From is the shard whose loop
// the caller is, or -1. The senders of the batches that are not Back by then are woken when they are.
func (t *Turn) Send(from int) {
	if len(t.batches) == 0 {
		return
	}
	var here shardset.Set
	shares := 0
	for i := range t.job.Shards.All {
		shares++
		if i == from || !t.slow || t.shares[i].ops <= smallShare {
			here.Add(i)
		}
	}
	t.job.Mode = order.Split
	if shares == 1 {
		t.job.Mode = order.Direct
	}
	t.ran.Clear()
	t.running.Store(int32(shares))
	t.executor.order.Send(&t.job, here)
	for _, b := range t.batches {
		b.sent()
	}
	clear(t.batches)
	t.batches = t.batches[:0]
}

// turnWork is a turn as the order sees it.
type turnWork Turn

func (t *turnWork) Run(at order.Moment, _ bool) (keptTokens bool) {
	t.RunPart(t.job.Shards.First(), at)
	return false
}

func (t *turnWork) RunPart(shard int, at order.Moment) {
	s, c := &t.shares[shard], t.executor.workers[shard].call
	ahead := &c.v.ahead
	ahead.start(s.keys, s.categories, !t.severalDBs)
	for _, m := range s.members {
		switch b := m.batch; {
		case !b.claim():
		case m.split != notSplit:
			c.runPart(b, at)
		default:
			ahead.offset = m.offset
			c.runWhole(b, at)
		}
	}
	ahead.keys = nil
	if len(t.splits) > 0 {
		t.finishSplits(s, t.ran.Add(shard))
	}
	s.reset()
	t.running.Add(-1)
}

// finishSplits brings back the split batches of a share whose shards have all run.
func (t *turnWork) finishSplits(s *share, ran shardset.Set) {
	for _, m := range s.members {
		if m.split == notSplit {
			continue
		}
		if split := &t.splits[m.split]; ran.Covers(&split.shards) && split.back.CompareAndSwap(false, true) && m.batch.claim() {
			m.batch.Finish()
		}
	}
}

// reset drops what the share points at, and its room if a huge batch has grown that.
func (s *share) reset() {
	clear(s.members)
	clear(s.keys)
	s.members, s.keys = s.members[:0], s.keys[:0]
	s.categories, s.ops = 0, 0
	if cap(s.keys) > 16*MaxOps {
		s.keys = nil
	}
}
