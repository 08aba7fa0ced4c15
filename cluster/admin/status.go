package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/planner"
	"github.com/darterdb/darter/cluster/problem"
	"github.com/darterdb/darter/engine"
)

func (s *service) reports(ctx context.Context, m *layout.Map) (map[string]*layout.Report, error) {
	ctx, cancel := context.WithTimeout(ctx, m.Policy.Timeout)
	defer cancel()
	return s.node.Reports(ctx)
}

func (s *service) Status(ctx context.Context, request *pb.StatusRequest) (*pb.StatusResponse, error) {
	m, err := s.current()
	if err != nil {
		return nil, s.explain(err)
	}
	reports, err := s.reports(ctx, m)
	view := s.node.View()
	view.HasMajority = view.HasMajority && err == nil
	m = view.Map
	status := &pb.StatusResponse{
		Cluster: m.Cluster, Epoch: m.Epoch, HasMajority: view.HasMajority, ReplicationMode: string(m.Policy.Mode),
		Replicas: int32(m.Policy.Replicas), MaxGroups: int32(m.Policy.Groups), Pending: pending(m, reports),
		Failovers: map[string]int32{}, MovesDone: int32(m.MovesDone), MovesAborted: int32(m.MovesAborted),
	}
	for reason, count := range m.Failovers {
		status.Failovers[string(reason)] = int32(count)
	}
	for _, p := range problem.List(view) {
		status.Problems = append(status.Problems, &pb.Problem{
			Kind: string(p.Kind), Severity: string(p.Kind.Severity()), Message: p.Message, Remedy: p.Remedy,
		})
	}
	if m.Hold != nil {
		status.Hold = m.Hold.Purpose
	}
	for _, n := range m.Nodes {
		node := describeNode(m, n, reports[n.ID])
		if n.ID == s.node.ID {
			node.Version = engine.Version
		}
		node.Leader = status.HasMajority && n.ID == s.node.Leader()
		status.Nodes = append(status.Nodes, node)
	}
	for i := range m.Groups {
		g := &m.Groups[i]
		status.Groups = append(status.Groups, &pb.ClusterGroup{
			Id: int32(g.ID), State: stateOf(g), Slots: g.Slots.String(), SlotCount: int32(g.Slots.Len()), Epoch: g.Epoch,
		})
	}
	for _, transfer := range planner.Balance(m) {
		status.SlotsToMove += int32(transfer.Slots)
	}
	status.AwaitsRebalance = status.SlotsToMove > 0 && m.Policy.Manual && !m.Rebalance
	for i := range m.Moves {
		move := describeMove(m, &m.Moves[i], reports)
		status.Moves = append(status.Moves, move)
		status.SlotsToMove += move.SlotCount
	}
	s.correctVersions(ctx, m, status.Nodes)
	if request.CountKeys {
		s.countKeys(ctx, m, status.Nodes)
	}
	return status, nil
}

// explain gives the problems of a node that has no cluster to describe, in place of a bare error.
func (s *service) explain(err error) error {
	var lines []string
	for _, p := range s.node.Problems() {
		lines = append(lines, p.Message+" "+p.Remedy)
	}
	if len(lines) == 0 {
		return err
	}
	return failure(errors.New(strings.Join(lines, "\n")))
}

// countKeys leaves a node that does not answer with the count that it last reported.
func (s *service) countKeys(ctx context.Context, m *layout.Map, nodes []*pb.ClusterNode) {
	ctx, cancel := context.WithTimeout(ctx, m.Policy.Timeout)
	defer cancel()
	var asking sync.WaitGroup
	for _, node := range nodes {
		asking.Go(func() {
			if keys, err := s.backups.CountKeys(ctx, node.Id); err == nil {
				node.Keys = keys
			}
		})
	}
	asking.Wait()
}

func describeNode(m *layout.Map, n layout.Node, report *layout.Report) *pb.ClusterNode {
	node := &pb.ClusterNode{
		Id: n.ID, Address: n.Address(), HttpPort: int32(n.HTTPPort), Zone: n.Zone, Role: "spare",
		Down: n.Down, Draining: n.Draining, Voter: slices.Contains(m.Voters, n.ID), Version: cmp.Or(n.Version, firstVersion),
	}
	if g := m.GroupOf(n.ID); g != nil {
		node.Group = int32(g.ID)
		switch {
		case g.Head() == n.ID:
			node.Role = "primary"
		case slices.Contains(g.Members, n.ID):
			node.Role = "replica"
		default:
			node.Role = "learner"
		}
	}
	if report != nil && !n.Down {
		node.Keys, node.Offset = report.Keys, report.Offset
	}
	return node
}

func describeMove(m *layout.Map, move *layout.Move, reports map[string]*layout.Report) *pb.SlotMove {
	described := &pb.SlotMove{From: int32(move.From), To: int32(move.To), Slots: move.Slots.String(), SlotCount: int32(move.Slots.Len())}
	if from := m.Group(move.From); from != nil && reports[from.Primary] != nil && reports[from.Primary].Seen >= move.ID {
		report := reports[from.Primary]
		described.KeysSent = report.MovedKeys
		described.KeysEstimate = max(report.MovedKeys, report.Keys*int64(move.Slots.Len())/int64(max(from.Slots.Len(), 1)))
	}
	return described
}

func stateOf(g *layout.Group) string {
	switch {
	case g.Lost:
		return "lost"
	case g.Primary == "":
		return "electing"
	case g.Successor != "":
		return "handing over"
	case g.Retiring:
		return "retiring"
	}
	return "serving"
}

// pending names something that the planner has yet to do, or a node that has yet to follow the map. It
// returns "" if there is neither.
func pending(m *layout.Map, reports map[string]*layout.Report) string {
	if len(m.Moves) > 0 {
		return "slots are moving"
	} else if err := lacksRoom(m, reports); err != nil {
		return err.Error()
	}
	if m.Swap != nil {
		return "two nodes are changing groups, so that each group spans more zones"
	}
	size, spares := m.GroupSize(), 0
	for _, n := range m.Nodes {
		if !n.Down && !n.Draining && m.GroupOf(n.ID) == nil {
			spares++
		}
	}
	isUp := func(id string) bool { return m.Node(id) != nil && !m.Node(id).Down }
	for i := range m.Groups {
		g := &m.Groups[i]
		up := slices.DeleteFunc(g.Nodes(), func(id string) bool { return !isUp(id) })
		switch state := stateOf(g); {
		case state != "serving":
			return fmt.Sprintf("group %d is %s", g.ID, state)
		case slices.ContainsFunc(up, func(id string) bool { return m.Node(id).Draining }):
			return fmt.Sprintf("a node of group %d is draining", g.ID)
		case len(g.Unsettled) > 0 || slices.ContainsFunc(g.Learners, isUp) || len(up) > size || len(up) < size && spares > 0:
			return fmt.Sprintf("group %d is changing its replicas", g.ID)
		}
	}
	most := m.Policy.Groups
	switch {
	case most > 0 && len(m.Groups) > most || !m.Policy.Single && spares >= size && (most == 0 || len(m.Groups) < most):
		return "the number of groups is changing"
	case m.Rebalance || !m.Policy.Manual && len(planner.Balance(m)) > 0:
		return "slots are about to move"
	case slices.ContainsFunc(m.Nodes, func(n layout.Node) bool { return !n.Down && (reports[n.ID] == nil || reports[n.ID].Seen < m.Epoch) }):
		return "a node has yet to act on the map"
	}
	return ""
}
