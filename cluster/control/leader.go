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

const (
	// planGap is the least time between two runs of the planner.
	planGap = 2 * time.Millisecond
	// catchUpGap puts a map that goes back into Raft ahead of any other that was lost with it.
	catchUpGap = 1 << 10
)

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
	// answered is when the last report was answered. That may have been the leader's own.
	answered time.Duration
	seen     planner.Observations
	probing  map[string]bool
	planner  *planner.Planner
	// ahead is a node that has reported a newer map than Raft's.
	ahead string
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
		m.forgetLeader(m.ID)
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
	l.began, l.seen, l.planner = time.Now(), planner.Observations{}, new(planner.Planner)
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
// The others' silence then means nothing. VerifyLeader proves nothing either, since it accepts answers that
// have waited in a socket since before another node was elected. It needs mu.
func (l *leadership) stoodStill(now, timeout time.Duration) bool {
	return now-l.answered > timeout/3
}

func (l *leadership) plan() error {
	if err := l.catchUp(); err != nil {
		return err
	}
	l.mu.Lock()
	current, now := l.committed.Load(), time.Since(l.began)
	if l.stoodStill(now, current.Policy.Timeout) {
		l.mu.Unlock()
		return errStoodStill
	}
	maps.DeleteFunc(l.seen, func(id string, s planner.Observation) bool {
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
	return l.changeVoters(planner.Voters(current, voters, l.member.ID, seen, now))
}

func (l *leadership) changeVoters(change planner.VoterChange) error {
	switch {
	case change.Add != "":
		slog.Info("adding a voter", "node", change.Add)
		return l.await(l.AddVoter(raft.ServerID(change.Add), raft.ServerAddress(change.Add), 0, 0))
	case change.Remove != "":
		slog.Info("removing a voter", "node", change.Remove)
		return l.await(l.RemoveServer(raft.ServerID(change.Remove), 0, 0))
	case change.Lead != "":
		slog.Info("another voter is to lead the cluster's decisions", "node", change.Lead)
		return l.await(l.LeadershipTransferToServer(raft.ServerID(change.Lead), raft.ServerAddress(change.Lead)))
	}
	return nil
}

// catchUp puts a map back into Raft that some node has and Raft has lost, as it can when voters'
// files are restored from a backup. Planning from the older map would reuse epochs.
func (l *leadership) catchUp() error {
	l.mu.Lock()
	ahead := l.ahead
	l.ahead = ""
	l.mu.Unlock()
	if ahead != "" {
		_ = l.member.fetch(l.lifetime, ahead, 0) // if this fails, its next report names it again
	}
	known := l.member.Map()
	isLost := func() bool {
		return known.Generation == l.generation && known.Epoch > l.committed.Load().Epoch && known.Protocol() >= layout.RegisteredStarts
	}
	if !isLost() {
		return nil
	}
	if err := l.await(l.Barrier(0)); err != nil || !isLost() {
		return err
	}
	slog.Warn("Raft's log is older than a node's map, so it goes on from that map", "log", l.committed.Load().Epoch, "map", known.Epoch)
	next := known.Clone()
	next.Epoch += catchUpGap
	return l.apply(next, catchUpMark)
}

// reportRequest carries the epoch of the map that the node has, which may be ahead of the one that it has acted on.
type reportRequest struct {
	layout.Report
	Has uint64
}

type reportReply struct {
	planner.Answer
	// Map is set if the node's own map is out of date.
	Map *layout.Map `json:",omitempty"`
}

func (m *Member) answerReport(ctx context.Context, request reportRequest) (reply reportReply, _ error) {
	l := m.leading.Load()
	if l == nil {
		return reply, errNotLeader
	}
	current, answer, err := l.hear(&request)
	pace.Signal(l.news)
	if err != nil {
		return reply, err
	}
	// A node of the first protocol would take any reply to mean that it counts.
	if answer.Standing != planner.Registered && request.Speaks() == layout.FirstProtocol {
		return reply, errors.New("this start of the node is " + string(answer.Standing))
	}
	reply.Answer = answer
	if request.Has < current.Epoch {
		reply.Map = current
	}
	return reply, l.verify(ctx)
}

// hear notes a report, and returns the map by which it is answered.
func (l *leadership) hear(request *reportRequest) (_ *layout.Map, answer planner.Answer, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	current, now := l.committed.Load(), time.Since(l.began)
	if request.Cluster != "" && request.Cluster != current.Cluster {
		return nil, answer, errors.New("the node belongs to another cluster")
	}
	if l.stoodStill(now, current.Policy.Timeout) {
		return nil, answer, errStoodStill
	}
	l.answered = now
	if request.Has > current.Epoch && current.Protocol() >= layout.RegisteredStarts {
		l.ahead = request.ID
		return nil, answer, errors.New("the leader's map is older than the node's")
	}
	id := request.ID
	answer = l.seen.Hear(current, &request.Report, now)
	if answer.Standing == planner.Registered && l.seen[id].Unreached && request.Cluster != "" && id != l.member.ID && !l.probing[id] {
		l.probing[id] = true
		go l.probe(id, current.Policy.Timeout)
	}
	return current, answer, nil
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
		if s.Report != nil {
			reports[id] = s.Report
		}
	}
	return reports, nil
}
