package main

import (
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/order/testdata/sched"
	"github.com/darterdb/darter/engine/shardset"
)

// world is one run: an order, a loop for each shard, and some senders.
type world struct {
	history
	order   *order.Order
	woken   []bool
	stopped bool
	budget  int
	// ran counts the jobs that each thread has run. Resumers are the threads that were left some tokens.
	ran      map[*sched.Thread]int
	resumers map[*sched.Thread]bool
}

func newWorld() *world {
	shards := 1 + sched.Rand.IntN(4)
	w := &world{
		history: newHistory(shards), woken: make([]bool, shards), budget: []int{1, 2, 4, 128}[sched.Rand.IntN(4)],
		ran: map[*sched.Thread]int{}, resumers: map[*sched.Thread]bool{},
	}
	var wake []func()
	for shard := range shards {
		wake = append(wake, func() {
			w.woken[shard] = true
			sched.Step()
		})
	}
	order.SetRunBudget(w.budget)
	w.order = order.New(wake)
	sched.Clock = 1000
	w.clockStepsBack = oneIn(4)
	return w
}

func (w *world) run() {
	for shard := range w.shards {
		sched.Go(func() { w.loop(shard) })
	}
	// Later jobs would hide a lost wake-up, so they come in short bursts, and all goes idle after each.
	for range 4 {
		for range 1 + sched.Rand.IntN(4) {
			sched.Go(w.sender)
		}
		sched.RunUntilIdle()
		for _, j := range w.jobs {
			check(j.done() || j.wakesNobody, "a job is left unrun although every thread is idle")
		}
	}
	for shard := range w.shards {
		w.order.Wake(shard)
	}
	sched.RunUntilIdle()
	w.checkEnd()
	w.stopped = true
	sched.RunUntilIdle()
}

func (w *world) loop(shard int) {
	for {
		sched.Await(func() bool { return w.woken[shard] || w.stopped })
		if w.stopped {
			return
		}
		w.woken[shard] = false
		w.ran[sched.Running()] = 0
		w.order.Drive(shard)
		check(w.ran[sched.Running()] <= w.budget, "a loop ran more jobs than its budget")
	}
}

func (w *world) sender() {
	reusable := new(order.Job)
	for range 1 + sched.Rand.IntN(4) {
		w.moveClock()
		if oneIn(8) {
			j := w.newJob(new(order.Job), order.Split)
			j.wakesNobody = true
			w.order.Append(j.sent)
			w.placed(j)
			continue
		}
		j := w.newJob(reusable, order.Mode(sched.Rand.IntN(3)))
		var here shardset.Set
		for shard := range j.shards.All {
			if oneIn(2) {
				here.Add(shard)
			}
		}
		w.order.Send(j.sent, here)
		w.placed(j)
		if oneIn(2) {
			sched.Await(j.done)
		} else {
			reusable = new(order.Job)
		}
	}
}

func (w *world) moveClock() {
	switch {
	case oneIn(3):
		sched.Clock++
	case w.clockStepsBack && oneIn(3):
		sched.Clock -= 2
	}
}

// newJob fills in an order.Job, for random shards, that is about to be sent.
func (w *world) newJob(sent *order.Job, mode order.Mode) *job {
	shards := shardset.Of(sched.Rand.IntN(w.shards))
	for shard := range w.shards {
		if mode != order.Direct && oneIn(2) {
			shards.Add(shard)
		}
	}
	j := &job{world: w, sent: sent, mode: mode, shards: shards}
	sent.Mode, sent.Shards, sent.Work = mode, shards, j
	w.sending(j)
	return j
}

// RunPart is order.Work's.
func (j *job) RunPart(shard int, at order.Moment) {
	check(j.mode == order.Split, "a part was run of a job that is not split")
	check(at.Exclusive() == nil, "a part was given an Exclusive")
	j.world.ran[sched.Running()]++
	held := shardset.Of(shard)
	j.world.begin(j, held, at)
	j.work(held)
}

// Run is order.Work's.
func (j *job) Run(at order.Moment, mayLinger bool) (keptTokens bool) {
	w := j.world
	check(j.mode != order.Split, "a split job was run whole")
	check((at.Exclusive() != nil) == (j.shards.Len() == w.shards), "an Exclusive does not go with holding every shard")
	check(!mayLinger || w.resumers[sched.Running()], "a job may linger on a loop or a sender")
	w.ran[sched.Running()]++
	w.begin(j, j.shards, at)
	if mayLinger || !oneIn(5) {
		j.work(j.shards)
		return false
	}
	resumer := sched.Go(func() {
		j.work(j.shards)
		w.order.Resume(j.shards)
	})
	w.resumers[resumer] = true
	sched.Step()
	return true
}

// work takes a while, and may append another job, for which it wakes only the shards that it does not hold.
func (j *job) work(held shardset.Set) {
	w := j.world
	sched.Step()
	w.moveClock()
	if oneIn(10) {
		next := w.newJob(new(order.Job), order.Split+order.Mode(sched.Rand.IntN(2)))
		w.order.Append(next.sent)
		w.placed(next)
		for shard := range next.shards.All {
			if !held.Has(shard) {
				w.order.Wake(shard)
			}
		}
	}
	sched.Step()
	w.end(j, held)
}
