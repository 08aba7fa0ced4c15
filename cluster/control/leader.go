package control

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/planner"
	"github.com/darterdb/darter/engine/pace"
)

// planGap is the least time between two runs of the planner.
const planGap = 2 * time.Millisecond

var (
	errNotLeader  = errors.New("the node is not Raft's leader")
	errStoodStill = errors.New("this process stood still, and has to prove again that it leads")
)

// leadership is one node's time as Raft's leader.
type leadership struct {
	*consensus
	member *Member
	news   chan struct{}

	mu    sync.Mutex
	began time.Time
	// answered is when the last report was, which may be the leader's own.
	answered time.Duration
	seen     map[string]planner.Sighting
	probing  map[string]bool
	planner  *planner.Planner
}

// watchLeadership leads whenever Raft says so.
func (m *Member) watchLeadership(ctx context.Context, c *consensus) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.LeaderCh():
		}
		for c.State() == raft.Leader && ctx.Err() == nil {
			l := &leadership{consensus: c, member: m, news: make(chan struct{}, 1), probing: map[string]bool{}}
			if err := l.run(ctx); err != nil {
				slog.Debug("stopped planning", "cause", err)
			}
			m.leading.CompareAndSwap(l, nil)
		}
	}
}

func (l *leadership) run(ctx context.Context) error {
	term := l.CurrentTerm()
	if err := l.await(l.Barrier(0)); err != nil {
		return err
	}
	if l.committed.Load() == nil {
		if err := l.commit(l.member.Map()); err != nil {
			return err
		}
	}
	l.began, l.seen, l.planner = time.Now(), map[string]planner.Sighting{}, new(planner.Planner)
	l.member.leading.Store(l)
	l.member.Announce()
	slog.Info("this node leads the cluster's decisions", "term", term)

	timeout := l.committed.Load().Policy.Timeout
	for l.State() == raft.Leader && l.CurrentTerm() == term {
		select {
		case <-ctx.Done():
			return nil
		case <-l.news:
			time.Sleep(planGap)
		case <-time.After(timeout / 16):
		}
		if err := l.plan(); err != nil && !errors.Is(err, errConflict) {
			return err
		}
	}
	return nil
}

// stoodStill reports whether the process was stopped before a time since it began to lead.
// The others' silence then means nothing. Nor does VerifyLeader, which takes answers that
// have waited in a socket since before another node was elected. It needs mu.
func (l *leadership) stoodStill(now, timeout time.Duration) bool {
	return now-l.answered > timeout/3
}

func (l *leadership) plan() error {
	l.mu.Lock()
	current, now := l.committed.Load(), time.Since(l.began)
	if l.stoodStill(now, current.Policy.Timeout) {
		l.mu.Unlock()
		return errStoodStill
	}
	maps.DeleteFunc(l.seen, func(id string, s planner.Sighting) bool {
		return now-s.Heard > current.Policy.Timeout && current.Node(id) == nil
	})
	seen := maps.Clone(l.seen)
	l.mu.Unlock()
	for i := range current.Nodes {
		id := current.Nodes[i].ID
		s := seen[id]
		s.Gone = l.member.gossipedAddress(id) == ""
		seen[id] = s
	}

	next, voters := l.planner.Next(current, seen, now), votersOf(l.Raft)
	if next == nil && !slices.Equal(voters, current.Voters) {
		next = current.Clone()
		next.Epoch++
	}
	if next != nil {
		next.Voters = voters
		pace.Signal(l.news)
		return l.commit(next)
	}
	switch add, remove := planner.Voters(current, voters, l.member.ID, seen, now); {
	case add != "":
		slog.Info("adding a voter", "node", add)
		return l.await(l.AddVoter(raft.ServerID(add), raft.ServerAddress(add), 0, 0))
	case remove != "":
		slog.Info("removing a voter", "node", remove)
		return l.await(l.RemoveServer(raft.ServerID(remove), 0, 0))
	}
	return nil
}

// reportRequest carries the epoch of the map that the node has, which may be ahead of the one that it has acted on.
type reportRequest struct {
	layout.Report
	Has uint64
}

type reportReply struct {
	Leased bool
	// Map is there if the node's is out of date.
	Map *layout.Map `json:",omitempty"`
}

func (m *Member) answerReport(ctx context.Context, request reportRequest) (reply reportReply, _ error) {
	l := m.leading.Load()
	if l == nil {
		return reply, errNotLeader
	}
	report := &request.Report
	l.mu.Lock()
	current, s := l.committed.Load(), l.seen[report.ID]
	if report.Cluster != "" && report.Cluster != current.Cluster {
		l.mu.Unlock()
		return reply, errors.New("the node belongs to another cluster")
	}
	if s.Heard = time.Since(l.began); l.stoodStill(s.Heard, current.Policy.Timeout) {
		l.mu.Unlock()
		pace.Signal(l.news)
		return reply, errStoodStill
	}
	l.answered = s.Heard
	if s.Report == nil || report.Boot > s.Boot {
		s.Report, s.Unreached = report, true
	} else if report.Boot == s.Boot && report.Serial > s.Serial {
		s.Report = report
	}
	if s.Unreached && report.Cluster != "" && report.ID != m.ID && !l.probing[report.ID] {
		l.probing[report.ID] = true
		go l.probe(report.ID, current.Policy.Timeout)
	}
	if g := current.GroupOf(report.ID); g != nil && g.Primary == report.ID && g.Boot == report.Boot {
		s.Leased, reply.Leased = s.Heard, true
	}
	l.seen[report.ID] = s
	l.mu.Unlock()
	pace.Signal(l.news)

	if request.Has < current.Epoch {
		reply.Map = current
	}
	return reply, l.verify(ctx)
}

// probe finds out whether a node's Raft can be reached. Raft counts a voter from the moment
// that it is added, so one that cannot answer would cost a sole voter its majority for good.
func (l *leadership) probe(id string, timeout time.Duration) {
	conn, err := l.transport.streams.Dial(raft.ServerAddress(id), timeout)
	if err == nil {
		conn.Close()
	} else {
		slog.Debug("a node cannot be a voter yet", "node", id, "cause", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.probing, id)
	if s, seen := l.seen[id]; seen && err == nil {
		s.Unreached = false
		l.seen[id] = s
		pace.Signal(l.news)
	}
}

func (m *Member) answerProposal(_ context.Context, next *layout.Map) (struct{}, error) {
	l := m.leading.Load()
	if l == nil || next == nil {
		return struct{}{}, errNotLeader
	}
	defer pace.Signal(l.news)
	return struct{}{}, l.commit(next)
}

func (m *Member) answerReports(context.Context, struct{}) (map[string]*layout.Report, error) {
	l := m.leading.Load()
	if l == nil {
		return nil, errNotLeader
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	reports := map[string]*layout.Report{}
	for id, s := range l.seen {
		reports[id] = s.Report
	}
	return reports, nil
}
