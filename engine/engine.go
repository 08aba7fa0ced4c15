package engine

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const (
	// Version is darter's own version.
	Version = "0.2.0"
	// RedisVersion is the version of Redis whose behaviour darter has. Clients
	// choose features by it.
	RedisVersion = "8.8.0"
)

const errDemoted = resp.Error("UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)")

// Engine is one server's. Make it with New, let the layers plug in, load the settings, and Start it.
type Engine struct {
	Config    *config.Table
	Commands  *command.Table
	Keyspace  *command.Keyspace
	Sessions  *session.Registry
	Admission *admission.Gate
	Rounds    *rounds.Collector
	Services  Services
	Overhead  Overhead
	// Started is when Start was called.
	Started time.Time
	// HasReplicas has published messages logged, so that they reach the replicas' subscribers.
	HasReplicas atomic.Bool
	// IsSentinel says that it serves a Sentinel's port, and has no data.
	IsSentinel bool

	executor  *executor.Executor
	hooks     []Hooks
	prepared  int // how many of the hooks are
	info      []InfoSource
	shutdowns chan ShutdownRequest

	sourceAddress *config.String
}

// queueFull holds writers, and a primary's stream too, while a consumer of rounds is too far behind.
var queueFull = &admission.Rule{Any: admission.Writes, HoldsReplays: true}

// New returns an engine that knows only the transaction commands.
func New() *Engine {
	e := &Engine{Config: config.NewTable(), shutdowns: make(chan ShutdownRequest, 1)}
	settings := session.DeclareSettings(e.Config)
	e.sourceAddress = declareSourceAddress(e.Config)
	retry := func() { e.Sessions.RetryStalled() }
	e.Commands = command.NewTable(e.Config)
	e.Keyspace = command.NewKeyspace(e.Commands, settings.MaxBulkBytes)
	e.Admission = admission.NewGate(admission.Events{Opened: retry, BecameBusy: e.wakeSessions, Enforced: e.followAdmission})
	e.Rounds = rounds.New(rounds.Events{Released: retry, HoldWriters: func(on bool) { e.Admission.Set(queueFull, on) }})
	e.executor = executor.New(e.Keyspace, e.Admission, e.Rounds)
	e.executor.NewOuter = func(c *executor.Call) any { return &Call{Call: c, Engine: e} }
	e.Sessions = session.NewRegistry(e.executor, settings)
	e.Overhead.Count(ForConnections, e.Sessions.ConnectionBytes)
	e.Sessions.OnDenial = func(c *executor.Call, denial *session.Denial) { e.Services.Authority.Denied(widen(c), denial) }
	return e
}

// ShardOptions connect one shard to its event loop and its memory.
type ShardOptions struct {
	// Pinned says that the loop's goroutine is locked to its thread.
	Pinned bool
	// Signal has the shard's Loop.Poll called soon. It is called from any
	// goroutine, and must not block.
	Signal func()
	// Flush, if set, has the transports of the loop's sessions send all that was written to them. It is called on the loop.
	Flush func()
	// BindMemory, if set, binds each new mapping of the shard to its NUMA node.
	BindMemory func(mem []byte)
}

// Start makes the shards, at most shardset.Max, and returns their loops.
func (e *Engine) Start(options []ShardOptions) []*session.Loop {
	if err := e.Prepare(); err != nil {
		panic(err)
	}
	e.Started = time.Now()
	e.Sessions.Forwarder = e.Services.Forwarder
	var loops []*session.Loop
	var shards []executor.Shard
	for _, o := range options {
		loop := e.Sessions.AddLoop(o.Signal, o.Flush)
		loops = append(loops, loop)
		shards = append(shards, executor.Shard{Wake: loop.Wake, Pinned: o.Pinned, BindMemory: o.BindMemory})
	}
	e.executor.Start(shards)
	e.startHooks()
	return loops
}

// Shards returns the number of shards, once the engine has started.
func (e *Engine) Shards() int { return e.executor.Shards() }

// Stop ends the engine's goroutines. The shards' memory goes with the process.
func (e *Engine) Stop() { e.executor.Stop() }

// Role returns the server's role. Any goroutine may call it, and the two methods that follow.
func (e *Engine) Role() admission.Role { return e.Admission.State().Role }

// Routing returns the routing in force, or nil if there are no rules about slots.
func (e *Engine) Routing() *admission.Routing { return e.Admission.State().Routing }

// Busy reports whether a script has held its shards for too long, so that a barrier may never complete.
func (e *Engine) Busy() bool { return e.Admission.State().Busy() != nil }

// wakeSessions has those that wait for a busy script's shards answer without them.
func (e *Engine) wakeSessions() {
	for _, s := range e.Sessions.All() {
		s.Wake()
	}
}

// followAdmission brings the shards and the blocked clients into line with a change that has been enforced.
func (e *Engine) followAdmission(all order.Exclusive, before, after *admission.State) {
	e.executor.FollowMode(all)
	if after.Routing != before.Routing {
		e.executor.FollowRouting(all)
	}
	if after.Role == before.Role || after.Role == admission.Primary {
		return
	}
	for _, s := range e.Sessions.All() {
		switch w := s.Waiter(); {
		case w == nil:
		case !w.WaitsForKeys():
			s.Unblock(errDemoted)
		case after.Routing == nil: // in a cluster, the routing redirects it
			s.Unblock(cmp.Or[error](after.Redirect(&s.Asker, command.Write), errDemoted))
		}
	}
}
