package executor

import (
	"maps"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/shard"
)

// Executor runs batches and tasks on the shards of a keyspace.
type Executor struct {
	Keyspace *command.Keyspace
	Gate     *admission.Gate
	Rounds   *rounds.Collector
	// NewOuter, if set before Start, makes each call's Outer.
	NewOuter func(c *Call) any

	// These are fixed by Start.
	order   *order.Order
	workers []*worker
	all     shardset.Set
	chores  []Chore
	pinned  bool // some loop is locked to its thread
	stopped chan struct{}

	// importsAll changes only while all shards are held. See SetImportsAll.
	importsAll bool

	// spreadWaiters counts the waiters whose keys are on several shards.
	spreadWaiters atomic.Int32
	// lateWatchBytes is what the keys take that wait for watchLate's tasks.
	lateWatchBytes atomic.Int64
	long           longRunners

	outsideMu sync.Mutex
	outside   *worker // hosts what runs outside the order; it has no shard
}

// worker is what the executor keeps for a shard. Except where it says otherwise, it belongs to the holder of the token.
type worker struct {
	*command.Part
	call     *Call // for the batches that it hosts
	watchers map[command.Key]map[*Watch]struct{}
	waiters  map[command.Key]*waitQueue
	// mostKeys is the most that the two maps have had together.
	mostKeys int

	// Any goroutine may use these.
	heavy  *shard.HeavyKeys
	idle   atomic.Pointer[coroutine]
	chores choreState
}

// New returns an executor with no shards yet.
func New(keyspace *command.Keyspace, gate *admission.Gate, collector *rounds.Collector) *Executor {
	x := &Executor{Keyspace: keyspace, Gate: gate, Rounds: collector, chores: []Chore{upkeep}, stopped: make(chan struct{})}
	x.long.jobs = make(chan func())
	return x
}

// Shard connects one shard to its event loop and its memory.
type Shard struct {
	// Wake has the loop call Drive and RunChores soon. It is called from any goroutine, and must not block.
	Wake func()
	// Pinned says that the loop's goroutine is locked to its thread.
	Pinned bool
	// BindMemory, if set, binds each new mapping of the shard to its NUMA node.
	BindMemory func(mem []byte)
}

// Start makes the shards, at most shardset.Max. The table of commands must be complete.
func (x *Executor) Start(shards []Shard) {
	var wake []func()
	var recorders []*rounds.Recorder
	for _, s := range shards {
		w := x.newWorker(x.Keyspace.AddShard(s.BindMemory))
		w.heavy = w.Shard.Heavy
		x.initChores(w)
		x.workers = append(x.workers, w)
		x.pinned = x.pinned || s.Pinned
		wake = append(wake, s.Wake)
		recorders = append(recorders, &w.Effects)
	}
	x.outside = x.newWorker(x.Keyspace.NewHost())
	x.order, x.all = order.New(wake), shardset.Below(len(shards))
	x.Rounds.Start(recorders, func(visit func(shard int, at order.Position)) {
		x.OnEachShard(func(c *Call) { visit(c.Host(), c.v.at.Position) }, nil)
	}, x.stopped)
}

func (x *Executor) newWorker(part *command.Part) *worker {
	w := &worker{Part: part, watchers: map[command.Key]map[*Watch]struct{}{}, waiters: map[command.Key]*waitQueue{}}
	w.call = newCall(&visit{Visit: command.Visit{Keyspace: x.Keyspace, Host: part}, executor: x})
	return w
}

// noteInterest follows every change to a worker's watchers or waiters.
func (w *worker) noteInterest() {
	const worthShrinking, shrinkFactor = 4096, 16
	keys := len(w.watchers) + len(w.waiters)
	w.Awaited = keys > 0
	w.mostKeys = max(w.mostKeys, keys)
	// A map never gives back the room that it once needed.
	if w.mostKeys > worthShrinking && keys < w.mostKeys/shrinkFactor {
		w.watchers = maps.Collect(maps.All(w.watchers))
		w.waiters = maps.Collect(maps.All(w.waiters))
		w.mostKeys = keys
	}
}

// Stop ends the executor's goroutines. The shards' memory goes with the process.
func (x *Executor) Stop() {
	close(x.stopped)
	x.stopCoroutines()
}

// Stopped is closed by Stop.
func (x *Executor) Stopped() <-chan struct{} { return x.stopped }

// Shards returns their number, once the executor has started.
func (x *Executor) Shards() int { return len(x.workers) }

// Drive runs a shard's pending work, unless another goroutine is doing so.
func (x *Executor) Drive(shard int) { x.order.Drive(shard) }

// FollowMode brings the shards into line with the gate and the consumers, after a change to either.
func (x *Executor) FollowMode(order.Exclusive) {
	state := x.Gate.State()
	x.Keyspace.Mode = command.Mode{
		Expiry: state.Expiry(), Records: x.Rounds.Consumed() && !state.Loading,
		Follows: state.Role != admission.Primary || state.Loading, InCluster: state.Routing != nil,
	}
	for _, w := range x.workers {
		w.Shard.Expiry = x.Keyspace.Mode.Expiry
	}
}

// FollowRouting tells the shards of a new routing, and redirects the clients that are blocked on keys which have gone.
func (x *Executor) FollowRouting(order.Exclusive) {
	routing := x.Gate.State().Routing
	imported := routing.ImportedKeys()
	if x.importsAll {
		imported = func([]byte) bool { return true }
	}
	for _, w := range x.workers {
		w.Shard.SetImporting(imported)
		if routing != nil {
			w.redirectWaiters(routing)
		}
	}
}

// SetImportsAll says whether all keys are arriving from another server, which alone may expire or evict them.
func (x *Executor) SetImportsAll(all order.Exclusive, on bool) {
	x.importsAll = on
	x.FollowRouting(all)
}

// ImportsAll reports what SetImportsAll last said. The call must hold a shard.
func (c *Call) ImportsAll() bool { return c.v.executor.importsAll }
