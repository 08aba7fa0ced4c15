// Package sched runs threads one at a time, in an interleaving that follows from a seed.
// It also stands in for sync/atomic and time, so a thread may be preempted at each use of those.
package sched

import (
	"iter"
	"math/rand/v2"
	"slices"
)

// maxSteps is far more than any run takes that makes progress.
const maxSteps = 1_000_000

// Rand is the source of every choice in a run.
var Rand *rand.Rand

// Thread is a goroutine that runs only when the scheduler says so.
type Thread struct {
	resume   func() (struct{}, bool)
	yield    func(struct{}) bool
	waitsFor func() bool // nil unless it is in Await
	priority float64
}

var (
	threads []*Thread
	running *Thread
	steps   int
	// preemptEvery is the mean number of steps between two changes of priority.
	preemptEvery int
)

// Reset starts a run. No thread of the last one may be left.
func Reset(seed uint64) {
	if len(threads) > 0 {
		panic("threads are left from the last run")
	}
	Rand = rand.New(rand.NewPCG(seed, 0))
	preemptEvery = 1 << Rand.IntN(6)
	steps = 0
}

// Go starts a thread.
func Go(run func()) *Thread {
	t := &Thread{priority: Rand.Float64()}
	t.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		t.yield = yield
		run()
	})
	threads = append(threads, t)
	return t
}

// Running returns the calling thread.
func Running() *Thread { return running }

// Step may preempt the calling thread. One that draws a low priority then stands still for
// long, which opens the races that need many steps of others between two of its own.
func Step() {
	if running == nil {
		return
	}
	steps++
	if steps > maxSteps {
		panic("the threads spin without making progress")
	}
	if Rand.IntN(preemptEvery) == 0 {
		running.priority = Rand.Float64()
		running.yield(struct{}{})
	}
}

// Await blocks the calling thread until a condition holds.
func Await(condition func() bool) {
	running.waitsFor = condition
	running.yield(struct{}{})
	running.waitsFor = nil
}

// RunUntilIdle runs the thread of the highest priority that can run, until none can.
func RunUntilIdle() {
	for {
		running = nil
		for _, t := range threads {
			ready := t.waitsFor == nil || t.waitsFor()
			if ready && (running == nil || t.priority > running.priority) {
				running = t
			}
		}
		if running == nil {
			return
		}
		if _, alive := running.resume(); !alive {
			threads = slices.DeleteFunc(threads, func(t *Thread) bool { return t == running })
		}
	}
}
