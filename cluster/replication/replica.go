package replication

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/compat"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

type replicaState uint8

const (
	awaitingCut replicaState = iota
	takingSnapshot
	// loading has had the whole snapshot. It gets no more until it acknowledges
	// that, since Redis finds a snapshot's end mark only at the end of a read.
	loading
	online
	finished // it gets no more than it has been given
	dropped
)

// greeting is what a replica says of itself before it asks for the stream.
type greeting struct {
	address
	nodeID, term string // given by a node of the cluster
	boot         string // its process, unless it is of an older release
	stamp        string // the position of its keys
	takesVerdict bool   // a full resync may tell it that it is only behind
	takesMark    bool   // a snapshot may end with a mark, and need not start with its length
	takesNewID   bool
	takesAll     bool   // it has formatsCapability
	takesChannel bool   // it has channelCapability
	release      string // given by Valkey
	snapshotOnly bool
	silent       bool // it used SYNC, and sends no acknowledgements
}

// replica is the serving end of a link, and its session's session.Feed.
type replica struct {
	greeting
	node    *Node
	session *session.Session
	cancel  context.CancelCauseFunc

	reads compat.Replica
	// filter is nil if it takes every command.
	filter *compat.Filter
	// format is that of its snapshot, once that has been cut.
	format rdb.Format

	state replicaState
	// preamble is sent before the stream. taken is signalled when it has all gone.
	preamble []byte
	taken    chan struct{}
	sent     int64

	acked, fsynced int64
	// safe is what counts for the quorum: fsynced if the replica says so, and else acked.
	safe int64
	// onlyBehind says that this server has had the keys that the replica's snapshot replaces.
	onlyBehind  bool
	heardAt     time.Time
	behindSince time.Time // when the first round that it lacks was added
	overSince   time.Time // when it passed the soft limit
}

func (r *replica) counts() bool { return r.state == online && !r.silent }

func (r *replica) holdsStream() bool {
	return r.state >= takingSnapshot && r.state <= online && !r.snapshotOnly
}

// silence returns the whole seconds since the replica was heard from.
func (r *replica) silence(now time.Time) int64 { return int64(now.Sub(r.heardAt) / time.Second) }

func (r *replica) lag(now time.Time) time.Duration {
	if r.behindSince.IsZero() {
		return 0
	}
	return now.Sub(r.behindSince)
}

// Fill implements session.Feed.
func (r *replica) Fill(buf []byte, limit int) (filled []byte, ended bool) {
	n := r.node
	n.mu.Lock()
	defer n.unlock()
	if size := min(len(r.preamble), limit); size > 0 {
		buf = append(buf, r.preamble[:size]...)
		r.preamble = r.preamble[size:]
		r.heardAt = time.Now()
		if len(r.preamble) == 0 {
			pace.Signal(r.taken)
		}
	}
	if before := len(buf); r.state == online && len(r.preamble) == 0 {
		buf = n.read(buf, r.sent, limit-before)
		if r.filter != nil {
			size, err := r.filter.Pass(buf[before:])
			buf = buf[:before+size]
			if err != nil {
				r.cutOff(err)
			}
		}
		r.sent += int64(len(buf) - before)
	}
	n.bytesOut += int64(len(buf))
	return buf, r.state >= finished && len(r.preamble) == 0
}

// Request implements session.Feed.
func (r *replica) Request(args [][]byte) {
	n := r.node
	n.mu.Lock()
	defer n.unlock()
	if r.state < loading || r.state > online {
		return
	}
	r.heardAt = time.Now()
	if len(args) < 3 || !command.Is(args[0], "replconf") || !command.Is(args[1], "ack") {
		return
	}
	if offset, ok := resp.ParseInt(args[2]); ok {
		r.acked = max(r.acked, min(offset, r.sent))
		r.behindSince = n.timeAfter(r.acked)
	}
	if len(args) > 4 && command.Is(args[3], "fack") {
		if offset, ok := resp.ParseInt(args[4]); ok {
			r.fsynced = max(r.fsynced, min(offset, r.sent))
		}
	}
	if len(args) > 5 && command.Is(args[5], diskOnly) {
		r.safe = max(r.safe, r.fsynced)
	} else {
		r.safe = r.acked
	}
	if r.state == loading {
		r.goOnline()
	}
	n.progressed()
}

// Closed implements session.Feed.
func (r *replica) Closed() {
	n := r.node
	n.mu.Lock()
	defer n.unlock()
	r.noteFailedLoad()
	r.drop("the connection closed")
	n.replicas = slices.DeleteFunc(n.replicas, func(other *replica) bool { return other == r })
	n.engine.HasReplicas.Store(len(n.replicas) > 0)
	n.applyRefusals(time.Now())
}

func (r *replica) goOnline() {
	n := r.node
	r.state, r.heardAt = online, time.Now()
	r.session.Wake()
	slog.Info("a replica is online", "replica", r.address)
	if count := n.quorum.membersAt(-1); n.steering == nil && n.needed() > 0 && count >= int(n.groupSize.Get()) {
		slog.Warn("there are more replicas than replication-group-size allows for, so some may lack a confirmed write", "replicas", count)
	}
	n.applyRefusals(r.heardAt)
}

func (r *replica) drop(cause string) {
	if r.state < finished {
		slog.Warn("lost a replica", "replica", r.address, "cause", cause)
	}
	r.state, r.preamble = dropped, nil
	r.cancel(errors.New(cause))
	r.session.Kill()
}

// grown sends the replica what is new, unless it has fallen too far behind.
func (r *replica) grown(now time.Time) {
	if !r.holdsStream() {
		return
	}
	n := r.node
	if r.behindSince.IsZero() {
		r.behindSince = n.timeAfter(r.acked)
	}
	// What the backlog holds anyway costs nothing more.
	limit := n.engine.Sessions.Settings.OutputLimits.Get().Replica()
	unsent := n.end - r.sent
	over := func(limit int64) bool { return limit > 0 && unsent > max(limit, n.backlogBytes.Get()) }
	if !over(limit.Soft) {
		r.overSince = time.Time{}
	} else if r.overSince.IsZero() {
		r.overSince = now
	}
	if over(limit.Hard) || over(limit.Soft) && now.Sub(r.overSince) > limit.SoftFor {
		r.drop("it fell further behind than client-output-buffer-limit allows")
	} else if r.state == online && unsent > 0 {
		r.session.Wake()
	}
}

func (r *replica) tick(now time.Time) {
	switch silence := now.Sub(r.heardAt); {
	case r.state == awaitingCut && silence >= time.Second && len(r.preamble) == 0:
		r.preamble, r.heardAt = []byte("\n"), now
		r.session.Wake()
	case r.state == online && r.silent || r.state == awaitingCut || r.state == dropped:
	case silence > seconds(r.node.timeout):
		r.drop("it was silent for longer than repl-timeout")
	}
}
