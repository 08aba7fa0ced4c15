package control

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/pace"
)

// Update commits a change to the map, and returns the result. Change is given a copy
// of the latest, and is run again if another change gets in first. If the leader is
// lost at that moment it may be given a map that has the change already.
func (m *Member) Update(ctx context.Context, change func(next *layout.Map) error) (*layout.Map, error) {
	for {
		current, changed := m.Watch()
		if current == nil {
			return nil, errors.New("this node has yet to join a cluster")
		}
		next := current.Clone()
		next.Epoch++
		if err := change(next); err != nil {
			return nil, err
		}
		_, err := proposeCall.Call(ctx, m.bus, m.Leader(), next)
		if err == nil {
			m.learn(next)
			return next, nil
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("the cluster did not take the change; it may have lost its majority: %w", err)
		case <-changed:
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Reports returns the last report of each node that the leader has heard from.
func (m *Member) Reports(ctx context.Context) (map[string]*layout.Report, error) {
	leader := m.Leader()
	if leader == "" {
		return nil, errors.New("no leader has answered this node")
	}
	return reportsCall.Call(ctx, m.bus, leader, struct{}{})
}

// generationGap puts a new generation's maps ahead of any that the old one made unseen.
const generationGap = 1 << 20

// ForceMajority starts Raft afresh with this node as its only voter, from the newest map
// that any node still has. The lost voters must stay off until it has returned.
func (m *Member) ForceMajority(ctx context.Context) error {
	current := m.Map()
	if current == nil || current.Node(m.ID) == nil {
		return errors.New("this node is not in a cluster")
	}
	m.fetchFromAll(ctx)
	m.mu.Lock()
	inTouch := time.Since(m.heardAt) < current.Policy.Timeout
	m.mu.Unlock()
	if inTouch {
		return errors.New("the cluster has its majority")
	}
	m.startGeneration()
	for m.leading.Load() == nil && ctx.Err() == nil {
		_ = pace.Sleep(ctx, 10*time.Millisecond)
	}
	return ctx.Err()
}

// startGeneration has Raft start afresh from the latest map, with this node as its only voter.
func (m *Member) startGeneration() {
	next := m.Map().Clone()
	next.Epoch += generationGap
	next.Generation++
	next.Voters = []string{m.ID}
	m.learn(next)
}

// fetchFromAll takes the newest map that any node has, and returns the nodes that answered.
func (m *Member) fetchFromAll(ctx context.Context) (answered []string) {
	var mu sync.Mutex
	var asking sync.WaitGroup
	for _, n := range m.Map().Nodes {
		asking.Go(func() {
			if n.ID == m.ID || m.fetch(ctx, n.ID, 0) == nil {
				mu.Lock()
				defer mu.Unlock()
				answered = append(answered, n.ID)
			}
		})
	}
	asking.Wait()
	return answered
}
