package replication

import (
	"crypto/tls"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/persist"
)

// Network is how a replica reaches its primary, and is reached.
type Network struct {
	// TLS returns the configuration for a link, or nil for plain TCP.
	TLS func() *tls.Config
	// Port returns the port that others reach this server on.
	Port func() int64
}

// Node is one server's part in replication.
type Node struct {
	settings
	engine    *engine.Engine
	data      *persist.Store
	network   Network
	greetings session.Attachment[greeting]

	steering   *steering
	inCluster  atomic.Bool                // steering is set; for those who do not hold mu
	checkpoint atomic.Pointer[checkpoint] // the one that a replica waits for

	changing sync.Mutex
	// writeHolds changes only while all shards are held.
	writeHolds int

	mu sync.Mutex
	history
	follower
	counters
	source   source
	quorum   quorum
	waits    waits
	replicas replicaSet
	misfits  map[misfitKey]*misfit
	failover *failover
	refusing map[*admission.Rule]bool
	requests []*executor.Waiter // REPLICAOF commands that no change of role has taken up
	// reconciling says that a goroutine is on its way to take them up.
	reconciling bool
	stopped     bool
	loaded      bool // the keys have come from the files, at the start
	generation  int  // counts the histories
}

type counters struct {
	fullSyncs, resumes, refusedResumes int64
	bytesIn, bytesOut                  int64
}

const (
	control       = command.Admin | command.NoScript
	replconfFlags = control | command.Loading | command.Stale | command.AllowBusy
	waitFlags     = command.Blocking | command.NoScript
)

// New adds replication's settings, commands and INFO lines to an engine.
func New(e *engine.Engine, data *persist.Store, network Network) *Node {
	n := &Node{
		settings: declare(e.Config), engine: e, data: data, network: network,
		greetings: session.NewAttachment(e.Sessions, func(*session.Session, *greeting) {}),
		history:   newHistory(newID(), 0, false), refusing: map[*admission.Rule]bool{}, misfits: map[misfitKey]*misfit{},
	}
	n.source.node, n.quorum.node, n.waits.node = n, n, n
	e.Rounds.Observe(&n.source)
	n.registerCommands()
	n.registerInfo()
	e.Hook(engine.Hooks{Tick: n.tick, ConfigSet: n.applyReadOnly})
	modeChanged := func() error { n.quorum.applyMode(); return nil }
	n.mode.OnChange(modeChanged)
	n.groupSize.OnChange(modeChanged)
	refusalsChanged := func() error { n.tick(); return nil }
	n.minReplicas.OnChange(refusalsChanged)
	n.maxLag.OnChange(refusalsChanged)
	n.serveStale.OnChange(refusalsChanged)
	n.hookIntoFiles()
	return n
}

func (n *Node) registerCommands() {
	e := n.engine
	replicaOf := func(name, summary string) *command.Row {
		return &command.Row{Name: name, Arity: 3, Flags: control | command.Stale | command.Loading, Class: command.SessionState, Run: engine.Handle(n.replicaOfCommand),
			Syntax: "host port | NO ONE", Summary: summary}
	}
	e.Commands.Register(command.Family{Name: "server"},
		replicaOf("replicaof", "Makes the server a replica of another, or a primary again."),
		replicaOf("slaveof", "Is the older name of REPLICAOF."),
		&command.Row{Name: "role", Arity: 1, Flags: command.NoScript | command.Loading | command.Stale | command.Fast,
			ACL: command.CatAdmin | command.CatDangerous, Run: engine.Handle(n.role), Summary: "Tells whether the server is a primary or a replica, and how far it has come."},
		&command.Row{Name: "failover", Arity: -1, Flags: control | command.Stale, Class: command.AllShards, Run: engine.HandleExclusive(n.failoverCommand),
			Syntax: "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]", Summary: "Swaps roles with a replica, losing nothing."},
		&command.Row{Name: "replconf", Arity: -1, Flags: replconfFlags | command.IrregularReply, Class: command.Pure, Refine: refineReplconf, Run: engine.Handle(n.replconf),
			Syntax: "[option value ...]", Summary: "Describes a replica to its primary."},
		&command.Row{Name: "psync", Arity: -3, Flags: control | command.NoMulti | command.IrregularReply, Class: command.SessionState, Run: engine.Handle(n.psync),
			Syntax: "replicationid offset", Summary: "Asks for the replication stream from an offset, or for a snapshot first."},
		&command.Row{Name: "sync", Arity: 1, Flags: control | command.NoMulti | command.IrregularReply, Class: command.SessionState, Run: engine.Handle(n.sync),
			Summary: "Asks for a snapshot, and then the replication stream."},
	)
	e.Commands.Register(command.Family{Name: "generic", ACL: command.CatConnection},
		&command.Row{Name: "wait", Arity: 3, Flags: command.Blocking, Proxy: command.ProxyAwaitsWrites, Run: engine.Handle(n.waits.waitCommand),
			Tips:   command.ToAllShards | command.JoinMin,
			Syntax: "numreplicas timeout", Summary: "Waits until some replicas have the connection's writes."},
		&command.Row{Name: "waitaof", Arity: 4, Flags: waitFlags, Proxy: command.ProxyAwaitsWrites, Run: engine.Handle(n.waits.waitAOF),
			Tips:   command.ToAllShards | command.JoinMin,
			Syntax: "numlocal numreplicas timeout", Summary: "Waits until the connection's writes are on disk, here and on some replicas."},
		&command.Row{Name: "repl.position", Arity: 1, Flags: waitFlags | command.NoMulti, Proxy: command.ProxyAwaitsWrites, Run: engine.Handle(n.waits.position),
			Summary: "Returns a position that comes after all that the connection has written or read."},
		&command.Row{Name: "repl.wait", Arity: 3, Flags: waitFlags | command.Loading | command.Stale, Run: engine.Handle(n.waits.waitForPosition),
			Syntax: "position timeout", Summary: "Waits until the server has reached a position."},
	)
}

func (n *Node) isReplica() bool { return n.replicaOf.Get() != address{} }

// unlock releases mu, and then does what may not be done under it.
func (n *Node) unlock() {
	due := n.waits.due
	n.waits.due = nil
	n.mu.Unlock()
	for _, w := range due {
		w.Finish(w.reply)
	}
}

// progressed must be called after every change of an offset.
func (n *Node) progressed() {
	n.quorum.confirm()
	n.waits.collect()
}

func (n *Node) tick() {
	now := time.Now()
	n.mu.Lock()
	defer n.unlock()
	for _, r := range n.replicas {
		r.tick(now)
	}
	n.source.tick(now)
	n.quorum.expire(now)
	n.applyRefusals(now)
	n.grown(now)
}

func (n *Node) applyRefusals(now time.Time) {
	n.refuse(tooFewReplicas, n.link == nil && n.checksReplicas() && int64(n.goodReplicas(now)) < n.minReplicas.Get())
	n.refuse(staleData, n.link != nil && n.link.state != connected && !n.serveStale.Get())
}

func (n *Node) refuse(refusal *admission.Rule, on bool) {
	if n.refusing[refusal] != on {
		n.refusing[refusal] = on
		n.engine.Admission.Set(refusal, on)
	}
}
