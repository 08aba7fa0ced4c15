package main

import (
	"cmp"
	"slices"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/order/testdata/sched"
	"github.com/darterdb/darter/engine/shardset"
)

// job is one trip of an order.Job, which may be reused for another once this is done.
type job struct {
	world       *world
	sent        *order.Job
	mode        order.Mode
	shards      shardset.Set
	wakesNobody bool

	// These are from when it was sent.
	notBefore order.Position // the latest position at which any job had begun
	sentAt    int64
	follows   []*job // those that it must not overtake on a shard

	at           order.Moment
	begun, ended shardset.Set
}

func (j *job) done() bool { return j.ended == j.shards }

// history checks what the jobs see. Each shard runs its jobs by rising position, and a job has one
// position on all its shards, so sorting by position gives the serial history that they agree on.
type history struct {
	shards         int
	clockStepsBack bool

	jobs    []*job
	inPlace []*job // those whose Send or Append has returned
	latest  order.Position
	reached []order.Position // by shard
	busy    []bool           // by shard
}

func newHistory(shards int) history {
	return history{shards: shards, reached: make([]order.Position, shards), busy: make([]bool, shards)}
}

func (h *history) sending(j *job) {
	j.notBefore, j.sentAt = h.latest, sched.Clock.UnixMilli()
	for _, earlier := range h.inPlace {
		// A job in an inbox has no position yet, so one on the list may pass it.
		if !earlier.done() && (earlier.mode != order.Direct || j.mode == order.Direct) {
			j.follows = append(j.follows, earlier)
		}
	}
	h.jobs = append(h.jobs, j)
}

func (h *history) placed(j *job) { h.inPlace = append(h.inPlace, j) }

func (h *history) begin(j *job, held shardset.Set, at order.Moment) {
	check(j.shards.Covers(&held), "a job ran on a shard that it is not for")
	check(j.begun.Len() == 0 || j.at == at, "the shards disagree on a job's moment")
	check(at.Position >= j.notBefore, "a job comes before one that had run when it was sent")
	for shard := range held.All {
		check(!h.busy[shard], "two jobs hold one shard")
		check(!j.begun.Has(shard), "a job ran twice")
		check(at.Position >= h.reached[shard], "a shard went back in the history")
		for _, earlier := range j.follows {
			check(!earlier.shards.Has(shard) || earlier.ended.Has(shard), "a job comes before one that had its place when it was sent")
		}
		h.busy[shard] = true
		h.reached[shard] = at.Position
	}
	check(at.Time >= j.sentAt || h.clockStepsBack, "a job's time is from before it was sent")
	j.at = at
	j.begun.AddAll(&held)
	h.latest = max(h.latest, at.Position)
}

func (h *history) end(j *job, held shardset.Set) {
	for shard := range held.All {
		h.busy[shard] = false
	}
	j.ended.AddAll(&held)
}

// checkEnd is for when every shard has been driven.
func (h *history) checkEnd() {
	for _, j := range h.jobs {
		check(j.done(), "a job is left unrun although every shard was driven")
	}
	slices.SortFunc(h.jobs, func(a, b *job) int { return cmp.Compare(a.at.Position, b.at.Position) })
	for i, j := range h.jobs[1:] {
		previous := h.jobs[i]
		check(j.at.Time >= previous.at.Time, "time goes back")
		if j.at.Position == previous.at.Position {
			check(j.mode == order.Direct && previous.mode == order.Direct, "a job on the list shares its position")
			check(j.at.Time == previous.at.Time, "one position has two times")
		}
	}
}
