package order

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/shardset"
)

// Order is the list, and each shard's token and inbox. Any goroutine may call its methods.
type Order struct {
	list    list
	workers []*worker
	all     shardset.Set
}

// worker is one shard's side of the order.
type worker struct {
	token atomic.Bool
	inbox atomic.Pointer[Job] // a stack of Direct jobs
	named atomic.Uint64       // the entries that name it, counted before they are appended
	_     [40]byte

	index int
	wake  func()

	// The rest belongs to the holder of the token.
	cursor     *entry // the last entry reached
	reached    uint64 // how many of named are behind it
	taken      *Job   // Direct jobs from the inbox, oldest first
	takenAfter uint64 // the entry that they must not run before
	nextHeld   *worker
}

// New returns an order with a shard for each function. That function has the shard's
// loop call Drive soon. It is called from any goroutine, and must not block.
func New(wake []func()) *Order {
	o := &Order{all: shardset.Below(len(wake))}
	first := &entry{seq: 1}
	o.list.tail.Store(first)
	for i := range wake {
		o.workers = append(o.workers, &worker{index: i, wake: wake[i], cursor: first})
	}
	return o
}

// Send gives a job its place. The caller itself runs what it can for the shards in here,
// and the loops of the job's other shards are woken.
func (o *Order) Send(job *Job, here shardset.Set) {
	shards := job.Shards
	var sent *entry
	if job.Mode == Direct {
		o.workers[shards.First()].enqueue(job)
	} else {
		sent = o.append(job)
	}
	// The others are woken first, so that they work while the caller does.
	if here != shards {
		for i := range shards.All {
			if !here.Has(i) {
				o.workers[i].wake()
			}
		}
	}
	for i := range here.All {
		o.drive(o.workers[i], sent)
	}
}

// Append gives a Split or Borrow job its place, and wakes nobody. Each shard reaches it
// when it is next driven, or before its token is let go if that is held now.
func (o *Order) Append(job *Job) { o.append(job) }

func (o *Order) append(job *Job) *entry {
	if job.Mode == Borrow {
		job.absent.Store(int32(job.Shards.Len()))
	}
	for i := range job.Shards.All {
		o.workers[i].named.Add(1)
	}
	return o.list.append(job, job.Shards)
}

func (w *worker) enqueue(job *Job) {
	for {
		job.link = w.inbox.Load()
		if w.inbox.CompareAndSwap(job.link, job) {
			return
		}
	}
}

// Wake has a shard's loop call Drive soon.
func (o *Order) Wake(shard int) { o.workers[shard].wake() }

// Drive runs a shard's pending jobs if its token is free. If it is not, its holder will.
func (o *Order) Drive(shard int) { o.drive(o.workers[shard], nil) }

// drive is Drive for a caller that has just appended an entry, or nil.
func (o *Order) drive(w *worker, sent *entry) {
	if w.token.CompareAndSwap(false, true) {
		r := runner{order: o, sent: sent}
		r.hold(w)
		r.run()
	}
}

// Resume takes back the tokens that a job has kept, and runs what has piled up behind it.
// The caller must not be an event loop.
func (o *Order) Resume(shards shardset.Set) {
	r := runner{order: o, offLoop: true}
	r.holdAll(shards)
	r.run()
}

// Outside returns a moment for work that holds no shard: the latest time, and no position.
func (o *Order) Outside() Moment { return Moment{Time: o.list.last().time} }
