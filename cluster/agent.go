package cluster

import (
	"context"
	"log/slog"
	"reflect"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/role"
	"github.com/darterdb/darter/shard"
)

const (
	// The node looks at its replicas this often, and while someone waits for them at the shorter interval.
	restInterval, busyInterval = 50 * time.Millisecond, 2 * time.Millisecond
	countInterval              = time.Second
)

// agent carries out what package role decides. It belongs to one goroutine.
type agent struct {
	*Node
	ctx     context.Context
	began   time.Time
	state   role.State
	adopted layout.Policy
	// frozen says that the agent has frozen the server's writes.
	frozen bool
	// needsLease says that the server is a primary, whose replies depend on its lease.
	needsLease bool
	moves

	contents  role.Contents
	countedAt time.Time

	routing            routing
	routed             bool
	leaving, suspended bool
}

func newAgent(n *Node, keys int64) *agent {
	durable := keys > 0 && (n.data.AOFOn() || n.replication.Status().Active)
	return &agent{Node: n, began: time.Now(), state: role.New(n.ID, n.Boot, durable)}
}

func (a *agent) run(ctx context.Context) {
	a.ctx = ctx
	timer := time.NewTimer(0)
	for {
		latest, changed := a.Watch()
		if !a.suspended {
			a.act(latest)
			a.review()
		}
		if a.state.Awaited() {
			timer.Reset(busyInterval)
		} else {
			timer.Reset(restInterval)
		}
		select {
		case <-ctx.Done():
			return
		case request := <-a.requests:
			request(a)
		case <-changed:
		case <-a.wake:
		case <-timer.C:
		}
	}
}

// leaderContact reports whether the node is in touch with Raft's leader, and whether it has a primary's lease.
func (n *Node) leaderContact() (inTouch, leased bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	now := time.Now()
	return now.Before(n.touchUntil), now.Before(n.leasedUntil)
}

func (a *agent) observe(latest *layout.Map) role.Input {
	status := a.replication.Status()
	stream := role.Stream{
		Generation: status.Generation, Synced: status.Synced,
		Offset: status.Offset, End: status.End, Confirmed: status.Confirmed, Replicas: map[string]role.Progress{},
	}
	for id, progress := range status.Replicas {
		stream.Replicas[id] = role.Progress{Acked: progress.Acked, Lag: progress.Lag}
	}
	inTouch, _ := a.leaderContact()
	return role.Input{Map: latest, InTouch: inTouch, Stream: stream, Contents: a.contents}
}

// act does all that a map asks of the node.
func (a *agent) act(latest *layout.Map) {
	before := a.state.Map
	if latest != nil && latest != before {
		a.withholdFeatures(latest)
	}
	for {
		var action role.Action
		a.state, action = role.Step(a.state, a.observe(latest))
		if action == nil {
			break
		}
		a.adoptPolicy()
		a.perform(action)
	}
	a.adoptPolicy()
	current := a.state.Map
	if current == before {
		return
	}
	a.logChanges(before, current)
	if a.state.Leads {
		a.followMoves()
	}
	if a.frozen {
		a.cancelMoves()
	}
	a.route()
	a.acted.Store(current)
	for _, observe := range a.onMap {
		observe(before, current)
	}
}

// withholdFeatures keeps values from using what a node of an older release could not be given.
func (a *agent) withholdFeatures(m *layout.Map) {
	if m.Protocol() < layout.NewerFeatures {
		a.engine.Keyspace.Withhold(shard.AllFeatures)
	} else {
		a.engine.Keyspace.Withhold(0)
	}
}

func (a *agent) adoptPolicy() {
	if m := a.state.Map; m != nil && m.Policy != a.adopted {
		a.adopted = m.Policy
		a.adopt(m.Policy)
	}
}

// suspend stops all that writes by itself, for a shutdown. Resume is for one that is called off.
func (a *agent) suspend() {
	a.act(a.Map())
	a.cancelMoves()
	a.suspended = true
}

func (a *agent) resume() { a.suspended, a.leaving = false, false }

// review brings the routing and the report up to date with what has happened.
func (a *agent) review() {
	if a.state.Leads {
		a.purgeStrays()
	}
	if time.Since(a.countedAt) > countInterval && !a.engine.Busy() {
		a.recount()
	}
	a.route()
	a.publish()
}

func (a *agent) recount() {
	a.countedAt = time.Now()
	a.contents.Keys, _ = a.countKeys()
}

// publish updates the node's report, and has it sent at once if the change matters.
func (a *agent) publish() {
	report := a.state.Report()
	report.Contact, report.Leaving, report.Troubles = a.contact, a.leaving, a.Troubles()
	report.Announcement = a.ownAnnouncement()
	if !a.noFailover.Get() {
		report.Priority = a.replication.Priority()
	}
	if a.state.Leads {
		a.reportMove(&report)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	old := a.report
	old.Position, old.MovedKeys = report.Position, report.MovedKeys
	a.report = report
	if !reflect.DeepEqual(old, report) {
		a.Announce()
	}
}

func (a *agent) logChanges(before, after *layout.Map) {
	if before == nil {
		return
	}
	if before.Node(a.ID) != nil && after.Node(a.ID) == nil {
		slog.Error("the cluster has forgotten this node; start it with an empty dir to join again")
	}
	for i := range after.Groups {
		g := &after.Groups[i]
		switch old := before.Group(g.ID); {
		case old != nil && old.Epoch == g.Epoch && old.Lost == g.Lost:
		case g.Lost:
			slog.Error("a group has no node that can safely be its primary; see docs/cluster.md", "group", g.ID)
		case g.Primary == "":
			slog.Warn("a group is choosing a primary", "group", g.ID, "reason", g.Reason, "former", a.nameInLog(after, g.Former))
		default:
			slog.Info("a group has a primary", "group", g.ID, "primary", a.nameInLog(after, g.Primary), "epoch", g.Epoch)
		}
	}
}

// nameInLog returns a node's id, with its cluster-announce-human-nodename if it has one.
func (a *agent) nameInLog(m *layout.Map, id string) string {
	if node := m.Node(id); node != nil && a.AnnouncementOf(node).Name != "" {
		return id + " (" + a.AnnouncementOf(node).Name + ")"
	}
	return id
}
