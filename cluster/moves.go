package cluster

import (
	"context"
	"encoding/binary"
	"errors"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/migration"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/slot"
)

const moveKind = "move"

// moveName is the first thing that a source sends.
type moveName struct {
	ID   uint64
	From int64
}

func nameOf(move *layout.Move) moveName { return moveName{move.ID, int64(move.From)} }

// job is a goroutine that the agent can stop.
type job struct {
	cancel context.CancelFunc
	done   chan struct{}
	err    error // valid once done
}

func (a *agent) spawn(run func(ctx context.Context) error) *job {
	ctx, cancel := context.WithCancel(a.ctx)
	j := &job{cancel: cancel, done: make(chan struct{})}
	go func() {
		defer pace.Signal(a.wake)
		defer close(j.done)
		defer cancel()
		j.err = run(ctx)
	}()
	return j
}

func (j *job) stop() {
	if j != nil {
		j.cancel()
		<-j.done
	}
}

func (j *job) ended() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

// transfer is this node's end of a move. Once it holds the slots, only the move's
// leaving the map lets them go.
type transfer struct {
	move   layout.Move
	job    *job // at the target, nil until the source has connected
	holds  bool
	source *migration.Source
}

// moves is a primary's part in the map's moves.
type moves struct {
	outgoing *transfer
	incoming map[moveName]*transfer
	failed   uint64
	// kept holds the slots whose keys belong here. Strays says that there may be keys of other slots.
	kept   atomic.Pointer[slot.Set]
	strays bool
	purge  *job
}

func (a *agent) followMoves() {
	own, kept := a.state.Map.MoveFrom(a.state.Group.ID), a.state.Group.Slots
	if t := a.outgoing; t != nil && (own == nil || own.ID != t.move.ID) {
		t.job.stop()
		a.outgoing = nil
	}
	wanted := map[moveName]*transfer{}
	for i := range a.state.Map.Moves {
		if move := &a.state.Map.Moves[i]; move.To == a.state.Group.ID {
			kept.AddAll(&move.Slots)
			wanted[nameOf(move)] = a.incoming[nameOf(move)]
			if wanted[nameOf(move)] == nil {
				wanted[nameOf(move)] = &transfer{move: *move}
			}
		}
	}
	for name, t := range a.incoming {
		if wanted[name] == nil {
			t.job.stop()
		}
	}
	a.incoming = wanted
	if before := a.kept.Swap(&kept); before != nil {
		gone := *before
		gone.RemoveAll(&kept)
		a.strays = a.strays || gone.Len() > 0
	}
	if own != nil && a.outgoing == nil {
		a.send(own)
	}
}

func (a *agent) send(move *layout.Move) {
	t, target := &transfer{move: *move}, a.state.Map.Group(move.To).Primary
	t.source = &migration.Source{
		Engine: a.engine, Snapshots: a.data.Snapshots(), Slots: &t.move.Slots,
		BytesPerSecond: a.rate.Get, HoldTimeout: 2 * a.state.Map.Policy.Timeout,
	}
	a.outgoing, t.job = t, a.spawn(func(ctx context.Context) error {
		t.source.Hold = func() { a.hold(ctx, t) }
		started := time.Now()
		conn, err := a.Bus.Dial(ctx, target, moveKind)
		if err == nil {
			slog.Info("sending slots", "to", t.move.To, "slots", t.move.Slots.Len())
			err = errors.Join(binary.Write(conn, binary.LittleEndian, nameOf(&t.move)), t.source.Send(ctx, conn), ctx.Err())
		}
		if err != nil {
			slog.Warn("a move of slots failed, and changes nothing", "to", t.move.To, "cause", err)
		} else {
			a.awaitConfirmation(ctx)
			slog.Info("sent slots", "to", t.move.To, "slots", t.move.Slots.Len(), "keys", t.source.Keys.Load(), "took", time.Since(started))
		}
		return err
	})
}

// awaitConfirmation gives a primary's writes so far a timeout to reach their quorum. A group
// ends with the move of its last slots, and those that still waited would be UNCONFIRMED.
func (n *Node) awaitConfirmation(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, n.policy().Timeout)
	defer cancel()
	for offset := n.replication.Offset(); n.replication.Status().Confirmed < offset && ctx.Err() == nil; {
		time.Sleep(busyInterval)
	}
}

// hold is called by a transfer's own goroutine. It does nothing once the transfer has been told to stop.
func (n *Node) hold(ctx context.Context, t *transfer) {
	n.ask(ctx, func(a *agent) {
		t.holds = true
		a.route()
	})
}

func (n *Node) serveMove(conn net.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*n.policy().Timeout)
	defer cancel()
	var name moveName
	deadline, _ := ctx.Deadline()
	err := errors.Join(conn.SetReadDeadline(deadline), binary.Read(conn, binary.LittleEndian, &name), conn.SetReadDeadline(time.Time{}))
	if err == nil {
		_, err = n.Await(ctx, func(m *layout.Map) bool { return m.Epoch >= name.ID })
	}
	taken := false
	if err == nil {
		n.ask(ctx, func(a *agent) { taken = a.receive(name, conn) })
	}
	if !taken {
		migration.Refuse(conn, errors.New("it does not expect the move"))
		conn.Close()
	}
}

func (a *agent) receive(name moveName, conn net.Conn) bool {
	if !a.suspended {
		a.act(a.Map())
	}
	t := a.incoming[name]
	if t == nil || t.job != nil || a.frozen || a.suspended {
		return false
	}
	target := &migration.Target{Engine: a.engine, Slots: &t.move.Slots, Overflow: &a.overflow, Secure: func(ctx context.Context) error {
		a.hold(ctx, t)
		return a.Secure(ctx)
	}}
	t.job = a.spawn(func(ctx context.Context) error { return target.Receive(ctx, conn) })
	return true
}

// Secure returns when a primary's writes so far are on its quorum, on its other
// replicas that keep up, and in its AOF.
func (n *Node) Secure(ctx context.Context) error {
	offset, synced := n.replication.Offset(), make(chan error, 1)
	if n.data.AOFOn() {
		n.data.AfterSync(func(err error) { synced <- err })
	} else {
		synced <- nil
	}
	for timeout := n.policy().Timeout; ; time.Sleep(busyInterval) {
		status := n.replication.Status()
		safe := status.Confirmed >= offset
		for _, progress := range status.Replicas {
			safe = safe && (progress.Acked >= offset || progress.Lag > timeout)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		} else if safe && len(synced) > 0 {
			return <-synced
		}
	}
}

func (m *moves) heldByMoves() (held slot.Set) {
	if t := m.outgoing; t != nil && t.holds {
		held = t.move.Slots
	}
	for _, t := range m.incoming {
		if t.holds {
			held.AddAll(&t.move.Slots)
		}
	}
	return held
}

func (m *moves) reportMove(report *layout.Report) {
	if t := m.outgoing; t != nil {
		report.MovedKeys = t.source.Keys.Load()
		if ended := t.job.ended(); ended && t.job.err == nil {
			report.Moved = t.move.ID
		} else if ended {
			m.failed = t.move.ID
		}
	}
	report.MoveFailed = m.failed
}

// cancelMoves stops all that the moves are writing or sending. What they hold stays held.
func (m *moves) cancelMoves() {
	if m.outgoing != nil {
		m.outgoing.job.stop()
	}
	for _, t := range m.incoming {
		t.job.stop()
	}
	if m.purge != nil && !m.purge.ended() {
		m.purge.stop()
		m.strays = true
	}
}

// endMoves ends the moves when the node stops being their group's primary.
func (m *moves) endMoves() {
	m.cancelMoves()
	m.outgoing, m.incoming, m.failed = nil, nil, 0
}

func (a *agent) purgeStrays() {
	if !a.strays || a.frozen || a.purge != nil && !a.purge.ended() {
		return
	}
	a.strays = false
	if a.kept.Load().Len() < slot.Count {
		a.purge = a.spawn(func(ctx context.Context) error {
			return migration.Purge(ctx, a.engine, func(s slot.Slot) bool { return !a.kept.Load().Has(s) })
		})
	}
}
