package admin

import (
	"context"
	"errors"
	"slices"
	"sync"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/planner"
)

// memoryCall gives fresher figures than the reports do, and works under a leader that does not keep them.
const memoryCall bus.Method[struct{}, layout.Memory] = "/memory"

// askMemory returns no figures for a node that does not answer.
func (s *service) askMemory(ctx context.Context, m *layout.Map) planner.MemoryOf {
	ctx, cancel := context.WithTimeout(ctx, m.Policy.Timeout)
	defer cancel()
	var mu sync.Mutex
	var asking sync.WaitGroup
	answers := map[string]layout.Memory{}
	for _, n := range m.Nodes {
		if n.Down {
			continue
		}
		asking.Go(func() {
			if memory, err := memoryCall.Call(ctx, s.node.Bus, n.ID, struct{}{}); err == nil {
				mu.Lock()
				defer mu.Unlock()
				answers[n.ID] = memory
			}
		})
	}
	asking.Wait()
	return func(id string) layout.Memory { return answers[id] }
}

// roomCheck describes an order that may move slots.
type roomCheck struct {
	// Moves that were due anyway are no reason to refuse an order, unless it asks for them.
	asksForMoves bool
	dryRun       bool
}

// acceptIfRoom is accept, but refuses an order whose moves would not fit in some node's memory.
func (s *service) acceptIfRoom(ctx context.Context, check roomCheck, change func(next *layout.Map) error) (*pb.OrderResponse, error) {
	m, err := s.current()
	if err != nil {
		return nil, err
	}
	memoryOf := s.askMemory(ctx, m)
	return s.accept(ctx, func(next *layout.Map) error {
		earlier := planner.Shortfalls(next, memoryOf)
		if check.dryRun {
			next = next.Clone()
		}
		if err := change(next); err != nil {
			return err
		}
		for _, shortfall := range planner.Shortfalls(next, memoryOf) {
			if check.asksForMoves || !slices.Contains(earlier, shortfall) {
				return errors.New(shortfall)
			}
		}
		return nil
	})
}

// lacksRoom returns why the moves that are due do not start, or nil.
func lacksRoom(m *layout.Map, reports map[string]*layout.Report) error {
	return planner.CheckRoom(m, func(id string) layout.Memory {
		if report := reports[id]; report != nil {
			return report.Memory
		}
		return layout.Memory{}
	})
}
