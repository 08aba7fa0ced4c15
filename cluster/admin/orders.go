package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/layout"
)

func (s *service) accept(ctx context.Context, change func(next *layout.Map) error) (*pb.OrderResponse, error) {
	m, err := s.order(ctx, change)
	if err != nil {
		return nil, err
	}
	return &pb.OrderResponse{Epoch: m.Epoch}, nil
}

func (s *service) Scale(ctx context.Context, request *pb.ScaleRequest) (*pb.OrderResponse, error) {
	return s.acceptIfRoom(ctx, roomCheck{dryRun: request.DryRun}, func(next *layout.Map) error {
		groups, replicas := next.Policy.Groups, next.Policy.Replicas
		if request.Groups != nil {
			groups = int(*request.Groups)
		}
		if request.Replicas != nil {
			replicas = int(*request.Replicas)
		}
		return next.Scale(groups, replicas)
	})
}

func (s *service) Drain(ctx context.Context, request *pb.DrainRequest) (*pb.OrderResponse, error) {
	return s.acceptIfRoom(ctx, roomCheck{}, func(next *layout.Map) error {
		n, err := next.Find(request.Node)
		switch {
		case err != nil:
			return err
		case request.Undo:
			n.Draining, next.Rebalance = false, true
			return nil
		}
		return next.Drain(n.ID)
	})
}

func (s *service) Rebalance(ctx context.Context, _ *pb.RebalanceRequest) (*pb.OrderResponse, error) {
	return s.acceptIfRoom(ctx, roomCheck{asksForMoves: true}, func(next *layout.Map) error {
		next.Rebalance = true
		return nil
	})
}

func (s *service) Failover(ctx context.Context, request *pb.FailoverRequest) (*pb.FailoverResponse, error) {
	m, err := s.current()
	if err != nil {
		return nil, err
	}
	successor, err := chooseSuccessor(m, request.Node)
	if err != nil {
		return nil, refuse("%w", err)
	}
	reports, err := s.reports(ctx, m)
	if err != nil {
		return nil, failure(err)
	}
	m, err = s.order(ctx, func(next *layout.Map) error {
		switch g, report := next.GroupOf(successor.ID), reports[successor.ID]; {
		case g != nil && g.Primary == successor.ID:
			return nil
		case g == nil || !g.Lost:
			return next.HandOver(successor.ID)
		case !request.Force:
			return errors.New("the group is lost, and the node may lack acknowledged writes; --force accepts that")
		case report == nil || successor.Down || report.Seen < g.Epoch:
			return errors.New("the node is down")
		default:
			return next.TakeOver(successor.ID, report.Boot, report.Offset)
		}
	})
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*orderTimeouts*m.Policy.Timeout)
	defer cancel()
	m, err = s.node.Await(ctx, func(m *layout.Map) bool {
		g := m.GroupOf(successor.ID)
		return g == nil || g.Primary != "" && g.Successor == ""
	})
	if g := m.GroupOf(successor.ID); g != nil && g.Primary == successor.ID {
		return &pb.FailoverResponse{Group: int32(g.ID), Primary: successor.Address()}, nil
	}
	return nil, failure(errors.Join(fmt.Errorf("%s did not take over; it may be too far behind", successor.Address()), err))
}

// chooseSuccessor returns the node with a name, or if that is a primary its best replica.
func chooseSuccessor(m *layout.Map, name string) (*layout.Node, error) {
	named, err := m.Find(name)
	if err != nil {
		return nil, err
	}
	g := m.GroupOf(named.ID)
	if g == nil {
		return nil, errors.New("the node is a spare, in no group")
	}
	var replicas []*layout.Node
	for _, id := range g.Members {
		if n := m.Node(id); n != nil && id != g.Primary && !n.Down && !n.Draining && n.Priority > 0 {
			replicas = append(replicas, n)
		}
	}
	switch {
	case g.Primary == named.ID && len(replicas) == 0:
		return nil, errors.New("the primary has no replica that can take over")
	case g.Primary == named.ID:
		return slices.MinFunc(replicas, func(a, b *layout.Node) int { return a.Priority - b.Priority }), nil
	case !g.Lost && (named.Draining || named.Priority == 0):
		return nil, errors.New("the node is draining or has replica-priority 0, so it would hand straight back")
	}
	return named, nil
}
