package cluster

import (
	"context"
	"log/slog"
	"net"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/cluster/role"
	"github.com/darterdb/darter/engine"
)

// perform carries out one of the role's actions.
func (a *agent) perform(action role.Action) {
	switch action := action.(type) {
	case role.StopFollowing:
		// A change of role begins here, so the old role's slots go first.
		a.route()
		a.replication.StopFollowing()
	case role.Fence:
		a.endMoves()
		a.replication.Follow(a.upstream(a.state.Group))
		a.engine.Barrier(func(c *engine.Exclusive) { c.RequireLease(false) })
		a.needsLease = false
		a.thaw()
		a.recount()
		position := a.replication.Position()
		a.contents.Group, a.contents.Epoch = position.Group, position.Epoch
	case role.Follow:
		to, primary := a.upstream(action.Group), action.Group.Primary
		to.Term = term(action.Group)
		to.Dial = func(ctx context.Context) (net.Conn, error) { return a.Bus.Dial(ctx, primary, SessionKind) }
		a.replication.Follow(to)
	case role.Lead:
		a.setQuorum(role.SetQuorum(action))
		a.replication.Lead(term(action.Group), func(c *engine.Exclusive) { c.RequireLease(true) })
		a.needsLease = true
		a.replication.Offset() // the next step has to see every write so far
		a.strays = true
	case role.SetQuorum:
		a.setQuorum(action)
	case role.Freeze:
		a.cancelMoves()
		a.replication.Freeze()
		a.frozen = true
	case role.Thaw:
		a.thaw()
	case role.DropKeys:
		slog.Info("dropping the keys, since this node is in no group")
		if err := a.data.Replace(a.ctx, func() error { return nil }); err != nil {
			slog.Error("cannot drop the keys", "cause", err)
			return
		}
		a.recount()
	case role.DropStream:
		a.replication.Forget()
	}
}

func term(g *layout.Group) replication.Term {
	return replication.Term{Group: g.ID, Epoch: g.Epoch, Start: g.Start}
}

// upstream names the head of a group, if there is one, for ROLE and INFO. It has no way to connect.
func (a *agent) upstream(g *layout.Group) (to replication.Upstream) {
	if g == nil {
		return to
	}
	if head := a.state.Map.Node(g.Head()); head != nil {
		to.Host, to.Port = head.Host, head.Port
	}
	return to
}

func (a *agent) setQuorum(to role.SetQuorum) {
	a.replication.SetStarts(to.Starts)
	a.replication.SetQuorum(to.Group.Members, to.Group.Needed())
}

func (a *agent) thaw() {
	if a.frozen {
		a.replication.Thaw()
	}
	a.frozen = false
}
