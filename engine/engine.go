package engine

import (
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

const (
	// Version is darter's own version.
	Version = "0.2.0"
	// RedisVersion is the version of Redis whose behaviour darter has. Clients
	// choose features by it.
	RedisVersion = "7.2.0"
)

// Engine is the server without its network and files. Make one with New, let the
// layers register their commands and settings, load the settings, and Start it.
type Engine struct {
	Config   *config.Table
	Settings Settings
	// Authority is set, before Start, by the layer that keeps users. Without one every
	// session is the DefaultUser, who may do anything.
	Authority   Authority
	DefaultUser *User
	// Libraries is set by the scripting commands.
	Libraries Libraries
	// Channels is set by the commands of publish and subscribe.
	Channels Channels
	// Memory is set by the layer that keeps to maxmemory. Any goroutine may call it after Start.
	Memory func() MemoryUse
	// Forwarder may be set before Start.
	Forwarder Forwarder
	// Started is when Start was called.
	Started time.Time
	// HasReplicas has published messages logged, so that they reach the replicas' subscribers.
	HasReplicas atomic.Bool

	// These are fixed by Start.
	commands             commandTable
	multi, exec, discard *Command
	seed                 table.Seed
	workers              []*worker
	allShards            shardSet
	info                 []InfoSource
	chores               []Chore
	onStart, onTick      []func()
	onPrepare            []func() error
	onResetStats         []func(*Call)
	detachers            []func(*Session, any)
	longJobs             chan longJob
	pinned               bool // some loop is
	stopped              chan struct{}
	shutdowns            chan ShutdownRequest

	// These change only while all shards are held.
	logs          logSet
	loading       bool
	pause         pauseState
	needsTenure   bool
	expiryInForce shard.ExpiryMode // as the role, a pause and loading have it

	// These are read by every batch, and seldom written.
	observation   atomic.Pointer[observation]
	refusals      atomic.Pointer[refusals]
	governor      atomic.Pointer[Governor]
	loginRequired atomic.Bool
	pausesEnded   atomic.Uint64
	role          atomic.Uint32
	routing       atomic.Pointer[Routing]
	tenure        atomic.Int64 // by pace.Now
	flushes       atomic.Uint64
	lateWatches   atomic.Int64 // the bytes of the keys that wait for watchLate's tasks
	writerHolds   atomic.Int32
	replayHolds   atomic.Int32 // those of writerHolds that hold a Replayer too
	spreadWaiters atomic.Int32
	seconds       atomic.Int64 // a coarse Unix time

	order  order
	nudges atomic.Uint64
	rounds rounds

	mu            sync.Mutex
	sessions      map[int64]*Session
	lastSessionID int64

	outsideMu sync.Mutex
	outside   *worker // hosts what runs outside the order; it has no shard

	pipeDebts                           pace.Hosts
	pipes                               atomic.Uint32
	idleRunners                         atomic.Int32
	buffered                            atomic.Int64
	accepted, rejected                  atomic.Int64
	queryLimitCloses, outputLimitCloses atomic.Int64
	warnedOfHTTP                        atomic.Int64 // the Unix minute
}

// New returns an engine that knows only the transaction commands.
func New() *Engine {
	e := &Engine{
		Config: config.NewTable(), seed: table.Seed(rand.Uint64()), sessions: map[int64]*Session{},
		longJobs: make(chan longJob), stopped: make(chan struct{}), shutdowns: make(chan ShutdownRequest, 1),
	}
	e.Settings = declareSettings(e.Config)
	e.commands.byName, e.commands.aliases = map[string]*Command{}, map[string]*Command{}
	e.DefaultUser = &User{Name: "default"}
	e.declareRenaming()
	e.pause.number = 1
	e.observation.Store(new(observation))
	e.order.tail.Store(&entry{seq: 1})
	e.rounds.engine, e.rounds.signal, e.rounds.hurry = e, make(chan struct{}, 1), make(chan struct{}, 1)
	e.registerTransactions()
	e.AddChore(leaseChore)
	e.AddChore(Chore{
		Due:   func(c *Call) bool { return c.host.shard.NeedsMaintenance() },
		Slice: func(c *Call) { c.host.shard.Maintain() },
	})
	return e
}

// ShardOptions connect one shard to its event loop and its memory.
type ShardOptions struct {
	// Pinned says that the loop's goroutine is locked to its thread.
	Pinned bool
	// Signal has the shard's Loop.Poll called soon. It is called from any
	// goroutine, and must not block.
	Signal func()
	// Place, if set, binds each new mapping of the shard to its NUMA node.
	Place func(mem []byte)
}

// OnStart has a function called by Start, once the settings are loaded and the
// shards exist, and before any client is served.
func (e *Engine) OnStart(start func()) { e.onStart = append(e.onStart, start) }

// OnPrepare adds a step to Prepare.
func (e *Engine) OnPrepare(step func() error) { e.onPrepare = append(e.onPrepare, step) }

// Prepare does what may fail between loading the settings and Start, such as reading
// the ACL file. If it has not been called, Start calls it and panics on an error.
func (e *Engine) Prepare() error {
	for ; len(e.onPrepare) > 0; e.onPrepare = e.onPrepare[1:] {
		if err := e.onPrepare[0](); err != nil {
			return err
		}
	}
	return nil
}

// Start makes the shards, at most MaxShards, and returns their loops.
func (e *Engine) Start(shards []ShardOptions) []*Loop {
	if err := e.Prepare(); err != nil {
		panic(err)
	}
	e.Started = time.Now()
	e.seconds.Store(e.Started.Unix())
	e.outside = e.newWorker(0)
	e.outside.cursor = nil
	var loops []*Loop
	for i, options := range shards {
		w := e.newWorker(i)
		w.shard = shard.New(shard.Options{Seed: e.seed, Place: options.Place, Expired: w.expired, Evicted: w.evicted})
		w.loop, w.heavy = &Loop{engine: e, index: i, signal: options.Signal}, w.shard.Heavy
		e.initChores(w)
		e.workers, loops = append(e.workers, w), append(loops, w.loop)
		e.allShards.add(i)
		e.pinned = e.pinned || options.Pinned
	}
	for _, start := range e.onStart {
		start()
	}
	go e.tick()
	go e.rounds.run()
	return loops
}

// Shards returns the number of shards, once the engine has started.
func (e *Engine) Shards() int { return len(e.workers) }

// Stop ends the engine's goroutines. The shards' memory goes with the process.
func (e *Engine) Stop() {
	close(e.stopped)
	e.stopLanes()
}

func (e *Engine) hasStopped() bool {
	select {
	case <-e.stopped:
		return true
	default:
		return false
	}
}

// ShutdownRequest holds the options of SHUTDOWN.
type ShutdownRequest struct {
	Save, NoSave, Now, Force bool
	// Abort asks instead to call off a shutdown that is waiting for replicas.
	Abort bool
	// Failed, if set, is told why the server stays up after all.
	Failed func(cause error)
}

// ErrShutdownAborted is the cause that Failed gets when an Abort has worked.
var ErrShutdownAborted = errors.New("a client called the shutdown off")

// RequestShutdown asks whoever runs the engine to shut down. It reports false if
// another request is waiting.
func (e *Engine) RequestShutdown(request ShutdownRequest) bool {
	select {
	case e.shutdowns <- request:
		return true
	default:
		return false
	}
}

// ShutdownRequests delivers the requests.
func (e *Engine) ShutdownRequests() <-chan ShutdownRequest { return e.shutdowns }
