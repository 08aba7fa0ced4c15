package cluster

import (
	"context"
	"log/slog"
	"net"
	"reflect"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/engine"
)

const (
	// The node looks at its replicas this often, and while someone waits for them at the shorter interval.
	restInterval, busyInterval = 50 * time.Millisecond, 2 * time.Millisecond
	countInterval              = time.Second
)

// duty is what the node is doing about the map. It belongs to one goroutine.
type duty struct {
	*Node
	ctx     context.Context
	began   time.Time
	current *layout.Map
	group   *layout.Group // this node's, in current
	leads   bool
	spare   bool

	// position says whose writes the keys are: those of dataGroup, as long as the
	// stream's generation stays.
	position   layout.Position
	dataGroup  int
	generation int
	countedAt  time.Time

	// These are a primary's.
	revision, settled uint64
	settlesAt         int64
	frozen            bool
	handedOver        string
	inSync            []string
	moves

	routing            routing
	routed             bool
	leaving, suspended bool
}

func newDuty(n *Node, keys int64) *duty {
	d := &duty{Node: n, began: time.Now()}
	d.position = layout.Position{Keys: keys, Durable: keys > 0 && (n.data.LogOn() || n.replication.Status().Active)}
	return d
}

func (d *duty) run(ctx context.Context) {
	d.ctx = ctx
	timer := time.NewTimer(0)
	for {
		// A map from the disk may be old. The node acts once a leader has answered it.
		latest, changed := d.Watch()
		if touched, _ := d.standing(); latest != d.current && !d.suspended && (d.current != nil || touched) {
			d.act(latest)
		}
		if !d.suspended {
			d.review()
		}
		if timer.Reset(restInterval); d.leads && (d.settled != d.revision || d.frozen) {
			timer.Reset(busyInterval)
		}
		select {
		case <-ctx.Done():
			return
		case request := <-d.requests:
			request(d)
		case <-changed:
		case <-d.wake:
		case <-timer.C:
		}
	}
}

// standing reports whether the node is in touch with the leader, and has a lease.
func (n *Node) standing() (touched, leased bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	now := time.Now()
	return now.Before(n.touchUntil), now.Before(n.leasedUntil)
}

func (d *duty) act(next *layout.Map) {
	before, was, g := d.current, d.group, next.GroupOf(d.ID)
	if before == nil || before.Policy != next.Policy {
		d.adopt(next.Policy)
	}
	logChanges(before, next, d.ID)
	d.current, d.group = next, g
	if before == nil || (was == nil) != (g == nil) || g != nil && (g.ID != was.ID || g.Epoch != was.Epoch) {
		d.standDown(was)
		d.takeUp()
	}
	if g == nil && !d.spare && next.Node(d.ID) != nil {
		d.becomeSpare()
	}
	if d.leads {
		d.followQuorum()
		d.followMoves()
		d.followSuccessor()
	}
	d.route()
	d.acted.Store(next)
	for _, observe := range d.onMap {
		observe(before, next)
	}
}

func term(g *layout.Group) replication.Term {
	return replication.Term{Group: g.ID, Epoch: g.Epoch, Start: g.Start}
}

// standDown fences the node, and notes how far it came in the term that has ended.
func (d *duty) standDown(ended *layout.Group) {
	led := d.leads
	d.leads, d.inSync = false, nil
	d.route()
	d.endMoves()
	before := d.replication.Status()
	d.replication.Follow(d.upstream(false))
	d.engine.Barrier(func(c *engine.Call) { c.NeedTenure(false) })
	d.thaw()

	switch status := d.replication.Status(); {
	case led:
		d.generation = status.Generation
	case ended != nil && ended.Primary != "" && before.Synced && status.Generation == before.Generation && status.Offset >= ended.Start:
		d.position.DataEpoch, d.dataGroup, d.generation = ended.Epoch, ended.ID, status.Generation
	case status.Generation != d.generation:
		d.position.DataEpoch = 0
	}
	if d.group == nil || d.group.ID != d.dataGroup {
		d.position.DataEpoch = 0
	}
	d.position.Offset = d.replication.Status().Offset
	d.position.Keys, _ = d.countKeys()
}

func (d *duty) upstream(connect bool) (to replication.Upstream) {
	if d.group == nil {
		return to
	}
	primary := d.group.Head()
	if n := d.current.Node(primary); n != nil {
		to.Host, to.Port = n.Host, n.Port
	}
	if connect {
		to.Term = term(d.group)
		to.Dial = func(ctx context.Context) (net.Conn, error) { return d.Bus.Dial(ctx, primary, SessionKind) }
	}
	return to
}

// takeUp gives a fenced node the role that the map has for it.
func (d *duty) takeUp() {
	switch g := d.group; {
	case g == nil || g.Primary == "":
	case g.Primary != d.ID:
		d.position.Durable = false
		d.replication.Follow(d.upstream(true))
	case g.Boot == d.Boot:
		d.position.DataEpoch, d.position.Durable, d.dataGroup = g.Epoch, false, g.ID
		d.replication.SetQuorum(g.Members, g.Needed())
		d.replication.Lead(term(g), func(c *engine.Call) { c.NeedTenure(true) })
		d.leads, d.strays = true, true
		d.revision, d.settled, d.settlesAt = g.Revision, 0, d.replication.Offset()
	}
	d.spare = d.spare && d.group == nil
}

func (d *duty) becomeSpare() {
	if d.position.Keys > 0 {
		slog.Info("dropping the keys, since this node is in no group")
		if err := d.data.Replace(d.ctx, func() error { return nil }); err != nil {
			slog.Error("cannot drop the keys", "cause", err)
			return
		}
	}
	d.replication.Forget()
	d.spare, d.position = true, layout.Position{}
}

func (d *duty) followQuorum() {
	if g := d.group; g.Revision != d.revision {
		d.revision, d.settlesAt = g.Revision, d.replication.SetQuorum(g.Members, g.Needed())
	}
}

func (d *duty) followSuccessor() {
	if d.group.Successor == "" {
		d.thaw()
	} else if !d.frozen {
		d.cancelMoves()
		d.replication.Freeze()
		d.frozen = true
	}
}

func (d *duty) thaw() {
	if d.frozen {
		d.replication.Thaw()
	}
	d.frozen, d.handedOver = false, ""
}

func (d *duty) canHandOver() bool {
	touched, _ := d.standing()
	return touched && d.leads && slices.ContainsFunc(d.group.Members, func(id string) bool {
		n := d.current.Node(id)
		return n != nil && id != d.ID && n.Priority > 0 && !n.Draining && !n.Down
	})
}

// suspend stops all that writes by itself, for a shutdown. Resume is for one that is called off.
func (d *duty) suspend() {
	if latest := d.Map(); d.current != nil && latest != d.current {
		d.act(latest)
	}
	d.cancelMoves()
	d.suspended = true
}

func (d *duty) resume() { d.suspended, d.leaving = false, false }

// review brings the routing and the report up to date with what has happened.
func (d *duty) review() {
	status := d.replication.Status()
	if d.leads {
		d.inSync = nil
		for id, progress := range status.Replicas {
			if progress.Acked >= 0 && progress.Lag < d.current.Policy.Timeout {
				d.inSync = append(d.inSync, id)
			}
		}
		slices.Sort(d.inSync)
		if status.Confirmed >= d.settlesAt {
			d.settled = d.revision
		}
		// Writes that still wait for the other replicas would end as UNCONFIRMED.
		confirmed := status.Confirmed >= status.Offset
		if successor, online := status.Replicas[d.group.Successor]; d.frozen && online && successor.Acked == status.End && confirmed {
			d.handedOver = d.group.Successor
		}
		d.purgeStrays()
	}
	d.position.Offset = status.Offset
	if time.Since(d.countedAt) > countInterval && !d.engine.Busy() {
		d.countedAt = time.Now()
		d.position.Keys, _ = d.countKeys()
	}
	d.route()
	d.publish()
}

// publish gives the node's report what is new, and has it sent if that matters.
func (d *duty) publish() {
	report := layout.Report{Contact: d.contact, Leaving: d.leaving, Spare: d.spare, Position: d.position}
	report.Version, report.Protocol = engine.Version, layout.Protocol
	report.Troubles = d.Troubles()
	if report.Priority = d.replication.Priority(); d.current != nil {
		report.Seen = d.current.Epoch
	}
	if d.leads {
		report.InSync, report.Settled, report.HandedOver = d.inSync, d.settled, d.handedOver
		d.reportMove(&report)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	old := d.report
	old.Position, old.MovedKeys = report.Position, report.MovedKeys
	if d.report = report; !reflect.DeepEqual(old, report) {
		d.Announce()
	}
}

func logChanges(before, after *layout.Map, self string) {
	if before == nil {
		return
	}
	if before.Node(self) != nil && after.Node(self) == nil {
		slog.Error("the cluster has forgotten this node; start it with an empty dir to join again")
	}
	for i := range after.Groups {
		g := &after.Groups[i]
		switch old := before.Group(g.ID); {
		case old != nil && old.Epoch == g.Epoch && old.Lost == g.Lost:
		case g.Lost:
			slog.Error("a group has no node that can safely be its primary; see docs/cluster.md", "group", g.ID)
		case g.Primary == "":
			slog.Warn("a group is choosing a primary", "group", g.ID, "reason", g.Reason, "former", g.Former)
		default:
			slog.Info("a group has a primary", "group", g.ID, "primary", g.Primary, "epoch", g.Epoch)
		}
	}
}
