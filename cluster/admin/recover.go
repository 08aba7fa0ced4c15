package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/backup"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

// rejoinTime is for survivors to find a new leader, which they look for once a second.
const rejoinTime = 30 * time.Second

func (s *service) Recover(ctx context.Context, request *pb.RecoverRequest) (*pb.RecoverResponse, error) {
	m, err := s.current()
	if err != nil {
		return nil, err
	}
	if request.ForceMajority {
		err = s.forceMajority(ctx, m)
	} else if _, err = s.reports(ctx, m); err != nil {
		err = errors.New("no majority of the voters answers; start them again, or if they are gone for good use --force-majority")
	}
	if err != nil {
		return nil, refuse("%w", err)
	}
	copies := s.survey(ctx, m)
	if err := s.awaitVerdicts(ctx, m, copies); err != nil {
		return nil, failure(err)
	}
	response := new(pb.RecoverResponse)
	return response, s.hold(ctx, "recovery", func(m *layout.Map) error {
		var orphans slot.Set
		var gone []int
		for i := range m.Groups {
			g := &m.Groups[i]
			if survivor := slices.IndexFunc(g.Nodes(), copies.answered); g.Lost && survivor >= 0 {
				response.Warnings = append(response.Warnings, fmt.Sprintf("group %d is lost but has a node left, which may have its keys; see: darter cluster failover --force %s",
					g.ID, address(m, g.Nodes()[survivor])))
			} else if g.Lost {
				gone = append(gone, g.ID)
				response.Groups = append(response.Groups, int32(g.ID))
				orphans.AddAll(&g.Slots)
			}
		}
		m, err := s.order(ctx, func(next *layout.Map) error { return abandon(next, gone) })
		response.Slots = int32(orphans.Len())
		if err == nil && !request.Empty {
			// The slots have changed hands, so there is no second chance to warm them.
			s.warm(context.WithoutCancel(ctx), m, copies, orphans, response)
		}
		return err
	})
}

// forceMajority first waits for one timeout. By then any election has ended, and the primaries' last
// leases have run out.
func (s *service) forceMajority(ctx context.Context, m *layout.Map) error {
	select {
	case <-time.After(m.Policy.Timeout):
	case <-ctx.Done():
		return ctx.Err()
	}
	ctx, cancel := context.WithTimeout(ctx, rejoinTime+orderTimeouts*m.Policy.Timeout)
	defer cancel()
	return s.node.ForceMajority(ctx)
}

func abandon(m *layout.Map, groups []int) error {
	for _, id := range groups {
		if m.Group(id) == nil {
			continue // the change is in already
		}
		if _, err := m.Abandon(id); err != nil {
			return err
		}
	}
	return nil
}

// holdings has an entry for each node that answered, with the copies that it keeps.
type holdings map[string][]*backup.Origin

func (h holdings) answered(id string) bool {
	_, found := h[id]
	return found
}

// survey asks every node itself: one that the map has down may only have lost the leader,
// and its keys must not be given up.
func (s *service) survey(ctx context.Context, m *layout.Map) holdings {
	ctx, cancel := context.WithTimeout(ctx, 2*m.Policy.Timeout)
	defer cancel()
	var mu sync.Mutex
	var asking sync.WaitGroup
	found := holdings{}
	for _, n := range m.Nodes {
		asking.Go(func() {
			if origins, err := s.backups.List(ctx, n.ID); err == nil {
				mu.Lock()
				defer mu.Unlock()
				found[n.ID] = origins
			}
		})
	}
	asking.Wait()
	return found
}

// awaitVerdicts waits until the map agrees on who is down, and each group has a primary or is lost.
func (s *service) awaitVerdicts(ctx context.Context, surveyed *layout.Map, found holdings) error {
	ctx, cancel := context.WithTimeout(ctx, rejoinTime+orderTimeouts*surveyed.Policy.Timeout)
	defer cancel()
	_, err := s.node.Await(ctx, func(m *layout.Map) bool {
		return !slices.ContainsFunc(m.Nodes, func(n layout.Node) bool { return surveyed.Node(n.ID) != nil && n.Down == found.answered(n.ID) }) &&
			!slices.ContainsFunc(m.Groups, func(g layout.Group) bool { return g.Primary == "" && !g.Lost })
	})
	if err != nil {
		return errors.New("the nodes that this one reaches are not those that the cluster has as up, so no group was given up; try again, or through another node")
	}
	return nil
}

// warm loads each slot from the latest copy that has it, and is whole.
func (s *service) warm(ctx context.Context, m *layout.Map, found holdings, cold slot.Set, response *pb.RecoverResponse) {
	type held struct {
		*backup.Origin
		node string
	}
	var copies []held
	for node, origins := range found {
		for _, origin := range origins {
			if origin.Cluster == m.Cluster {
				copies = append(copies, held{origin, node})
			}
		}
	}
	slices.SortFunc(copies, func(a, b held) int { return b.Compare(a.Origin) })
	for _, c := range copies {
		slots := backup.Shared(cold, c.Slots)
		if slots.Len() == 0 {
			continue
		}
		keys, err := s.backups.LoadCopy(ctx, c.node, c.Group, m.Epoch, slots)
		if err != nil {
			response.Warnings = append(response.Warnings, fmt.Sprintf("cannot load the copy of group %d on %s: %v", c.Group, address(m, c.node), err))
			continue
		}
		cold.RemoveAll(&slots)
		response.Copies = append(response.Copies, &pb.LoadedCopy{
			Node: address(m, c.node), Group: int32(c.Group), SavedAtUnixSeconds: c.Time.Unix(), Slots: int32(slots.Len()), Keys: keys,
		})
	}
}
