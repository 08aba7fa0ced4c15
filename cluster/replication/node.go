package replication

import (
	"crypto/tls"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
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
	greetings engine.Attachment[greeting]

	steering   *steering
	checkpoint atomic.Pointer[checkpoint] // the one that a replica waits for

	changing sync.Mutex

	mu sync.Mutex
	history
	source
	quorum
	follower
	counters
	replicas []*replica
	waits    []*wait
	due      []*wait // for unlock to finish
	failover *failover
	refusing map[*engine.Refusal]bool
	requests []*engine.Waiter // REPLICAOF commands that no change of role has taken up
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
	control       = engine.Admin | engine.NoScript
	replconfFlags = control | engine.Loading | engine.Stale | engine.AllowBusy
	waitFlags     = engine.Blocking | engine.NoScript
)

// New adds replication's settings, commands and INFO lines to an engine.
func New(e *engine.Engine, data *persist.Store, network Network) *Node {
	n := &Node{
		settings: declare(e.Config), engine: e, data: data, network: network,
		greetings: engine.NewAttachment(e, func(*engine.Session, *greeting) {}),
		history:   newHistory(newID(), 0, false), refusing: map[*engine.Refusal]bool{},
	}
	n.registerCommands()
	n.registerInfo()
	e.OnTick(n.tick)
	modeChanged := func() error { n.applyMode(); return nil }
	n.mode.OnChange(modeChanged)
	n.groupSize.OnChange(modeChanged)
	n.readOnly.OnChange(func() error {
		// CONFIG SET holds all shards.
		if e.Role() != engine.Primary {
			e.SetRole(n.replicaRole())
		}
		return nil
	})
	refusalsChanged := func() error { n.tick(); return nil }
	n.minReplicas.OnChange(refusalsChanged)
	n.maxLag.OnChange(refusalsChanged)
	n.serveStale.OnChange(refusalsChanged)
	n.hookIntoFiles()
	return n
}

func (n *Node) registerCommands() {
	e := n.engine
	replicaOf := func(name, summary string) *engine.Command {
		return &engine.Command{Name: name, Arity: 3, Flags: control | engine.Stale | engine.Loading, Class: engine.SessionState, Run: n.replicaOfCommand,
			Syntax: "host port | NO ONE", Summary: summary}
	}
	e.Register(engine.Family{Name: "server"},
		replicaOf("replicaof", "Makes the server a replica of another, or a primary again."),
		replicaOf("slaveof", "Is the older name of REPLICAOF."),
		&engine.Command{Name: "role", Arity: 1, Flags: engine.NoScript | engine.Loading | engine.Stale | engine.Fast,
			ACL: engine.CatAdmin | engine.CatDangerous, Run: n.role, Summary: "Tells whether the server is a primary or a replica, and how far it has come."},
		&engine.Command{Name: "failover", Arity: -1, Flags: control | engine.Stale, Class: engine.AllShards, Run: n.failoverCommand,
			Syntax: "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]", Summary: "Swaps roles with a replica, losing nothing."},
		&engine.Command{Name: "replconf", Arity: -1, Flags: replconfFlags, Class: engine.Pure, Refine: refineReplconf, Run: n.replconf,
			Syntax: "[option value ...]", Summary: "Describes a replica to its primary."},
		&engine.Command{Name: "psync", Arity: -3, Flags: control | engine.NoMulti, Class: engine.SessionState, Run: n.psync,
			Syntax: "replicationid offset", Summary: "Asks for the replication stream from an offset, or for a snapshot first."},
		&engine.Command{Name: "sync", Arity: 1, Flags: control | engine.NoMulti, Class: engine.SessionState, Run: n.sync,
			Summary: "Asks for a snapshot, and then the replication stream."},
	)
	e.Register(engine.Family{Name: "generic", ACL: engine.CatConnection},
		&engine.Command{Name: "wait", Arity: 3, Flags: engine.Blocking, Run: n.waitCommand,
			Syntax: "numreplicas timeout", Summary: "Waits until some replicas have the connection's writes."},
		&engine.Command{Name: "waitaof", Arity: 4, Flags: waitFlags, Run: n.waitAOF,
			Syntax: "numlocal numreplicas timeout", Summary: "Waits until the connection's writes are on disk, here and on some replicas."},
		&engine.Command{Name: "repl.position", Arity: 1, Flags: waitFlags | engine.NoMulti, Run: n.position,
			Summary: "Returns a position that comes after all that the connection has written or read."},
		&engine.Command{Name: "repl.wait", Arity: 3, Flags: waitFlags | engine.Loading | engine.Stale, Run: n.waitForPosition,
			Syntax: "position timeout", Summary: "Waits until the server has reached a position."},
	)
}

func (n *Node) isReplica() bool { return n.replicaOf.Get() != address{} }

// unlock releases mu, and then does what may not be done under it.
func (n *Node) unlock() {
	due := n.due
	n.due = nil
	n.mu.Unlock()
	for _, w := range due {
		w.Finish(w.reply)
	}
}

// progressed follows every change of an offset.
func (n *Node) progressed() {
	n.confirmRounds()
	n.collectWaits()
}

func (n *Node) tick() {
	now := time.Now()
	n.mu.Lock()
	defer n.unlock()
	for _, r := range n.replicas {
		r.tick(now)
	}
	n.tickPrimary(now)
	n.expireRounds(now)
	n.applyRefusals(now)
	n.grown(now)
}

func (n *Node) applyRefusals(now time.Time) {
	n.refuse(tooFewReplicas, n.link == nil && n.checksReplicas() && int64(n.goodReplicas(now)) < n.minReplicas.Get())
	n.refuse(staleData, n.link != nil && n.link.state != connected && !n.serveStale.Get())
}

func (n *Node) refuse(refusal *engine.Refusal, on bool) {
	if n.refusing[refusal] != on {
		n.refusing[refusal] = on
		n.engine.Refuse(refusal, on)
	}
}
