package rpc

import (
	"context"
	"errors"
	"net"
	"slices"
	"strconv"
	"sync"

	"connectrpc.com/connect"

	"github.com/darterdb/darter/client/internal/retry"
	"github.com/darterdb/darter/client/placement"
	"github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
)

// slotMap does not change once it is published.
type slotMap struct {
	epoch uint64
	// nodes starts with the one that gave the map, which takes the slots that have no known owner.
	nodes  []string
	owners [placement.Slots]uint16 // indexes into nodes
}

func (m *slotMap) owner(key string) string { return m.nodes[m.owners[placement.Slot(key)]] }

// Epoch returns the epoch of the map in use, which is 0 outside a cluster.
func (c *Client) Epoch() uint64 { return c.slots.Load().epoch }

// Owner returns the address to which a key is sent.
func (c *Client) Owner(key string) string { return c.slots.Load().owner(key) }

// refresh replaces a stale map, unless another caller has. It asks the given nodes first.
func (c *Client) refresh(ctx context.Context, stale *slotMap, first ...string) (err error) {
	select {
	case c.refreshing <- struct{}{}:
		defer func() { <-c.refreshing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if c.slots.Load() != stale {
		return nil
	}
	asked := map[string]bool{}
	for _, addr := range slices.Concat(first, stale.nodes, c.seeds) {
		if asked[addr] {
			continue
		}
		asked[addr] = true
		var m *slotMap
		m, err = c.fetchMap(ctx, addr)
		if err == nil && m.epoch >= stale.epoch {
			c.slots.Store(m)
			// A node that is cut off goes on giving the old map.
			if m.epoch > stale.epoch || len(stale.nodes) == 0 {
				return nil
			}
		}
	}
	return err
}

func (c *Client) fetchMap(ctx context.Context, addr string) (*slotMap, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	reply, err := c.Stub(addr).GetMap(ctx, &darterv1.GetMapRequest{})
	if err != nil {
		return nil, err
	}
	m := &slotMap{epoch: reply.Epoch, nodes: []string{addr}}
	for _, owner := range reply.Owners {
		if owner.HttpPort == 0 {
			continue
		}
		for _, r := range owner.Slots {
			for slot := r.First; slot <= min(r.Last, placement.Slots-1); slot++ {
				m.owners[slot] = uint16(len(m.nodes))
			}
		}
		m.nodes = append(m.nodes, net.JoinHostPort(owner.Host, strconv.Itoa(int(owner.HttpPort))))
	}
	return m, nil
}

// partCall sends the keys at some indexes of a batch to one node.
type partCall func(ctx context.Context, node darterv1.StoreClient, part []int) error

// scatter calls each owner with its part of the keys, all at once. A part that is
// sent again is split afresh, by the map of that time.
func (c *Client) scatter(ctx context.Context, keys []string, repeatable bool, call partCall) error {
	pending := make([]int, len(keys))
	for i := range pending {
		pending[i] = i
	}
	var final, passing []error
	retry.Loop(ctx, c.options.Retry, func() bool {
		m, parts := c.slots.Load(), map[string][]int{}
		for _, i := range pending {
			addr := m.owner(keys[i])
			parts[addr] = append(parts[addr], i)
		}
		pending, passing = nil, nil
		var mu sync.Mutex
		var group sync.WaitGroup
		for addr, part := range parts {
			group.Go(func() {
				err := c.send(ctx, m, addr, part, call)
				mu.Lock()
				defer mu.Unlock()
				if request := (retry.Request{Repeatable: repeatable}); request.Record(outcomeOf(err), err) {
					pending, passing = append(pending, part...), append(passing, request.Err)
				} else {
					final = append(final, request.Err)
				}
			})
		}
		group.Wait()
		return len(pending) > 0
	})
	return errors.Join(append(final, passing...)...)
}

func (c *Client) send(ctx context.Context, m *slotMap, addr string, part []int, call partCall) error {
	limited, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	limited, info := connect.NewClientContext(limited)
	err := call(limited, c.Stub(addr), part)
	// If a refresh fails, the next reply brings another.
	if epoch, _ := strconv.ParseUint(info.ResponseHeader().Get(darterv1.EpochHeader), 10, 64); epoch > m.epoch {
		_ = c.refresh(ctx, m, addr)
	} else if outcomeOf(err) != retry.Answered {
		_ = c.refresh(ctx, m)
	}
	return err
}
