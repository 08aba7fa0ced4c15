package backup

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/pace"
)

// A failed delivery is tried again after a pause that doubles between these.
const firstRetry, lastRetry = time.Second, 5 * time.Minute

func (k *Keeper) wake() {
	pace.Signal(k.news)
}

// keepShipping also replaces the copies of nodes that go down. It lasts as long as the process.
func (k *Keeper) keepShipping() {
	for retry := firstRetry; ; {
		_, changed := k.node.Watch()
		var again <-chan time.Time
		if _, failed := k.ship(context.Background(), k.latest.Load()); failed {
			again = time.After(retry)
			retry = min(2*retry, lastRetry)
		} else {
			retry = firstRetry
		}
		select {
		case <-k.news:
		case <-changed:
		case <-again:
		}
	}
}

// holders returns the nodes that were sent a snapshot, and are up.
func (k *Keeper) holders(saved *Saved) []string {
	shipped := k.shipped.Load()
	if saved == nil || shipped == nil || shipped.Origin != saved.Origin {
		return nil
	}
	m := k.node.Map()
	g := m.Group(saved.Origin.Group)
	return slices.DeleteFunc(slices.Clone(shipped.Copies), func(id string) bool {
		return m.Node(id) == nil || m.Node(id).Down || g != nil && g.Has(id)
	})
}

// ship sends a snapshot to peers until enough have it, and returns those. Failed says
// that there are too few, and that trying again may help.
func (k *Keeper) ship(ctx context.Context, saved *Saved) (holders []string, failed bool) {
	k.shipping.Lock()
	defer k.shipping.Unlock()
	m, wanted := k.node.Map(), int(k.copies.Get())
	g := m.GroupOf(k.node.ID)
	if saved == nil || g == nil || g.ID != saved.Origin.Group {
		return nil, false
	}
	holders = k.holders(saved)
	for _, peer := range peers(m, g) {
		if len(holders) >= wanted || slices.Contains(holders, peer.ID) {
			continue
		}
		if err := k.send(ctx, saved.Path, peer.ID); err != nil {
			slog.Warn("cannot copy the snapshot to a peer", "peer", peer.Address(), "cause", err)
			failed = true
			continue
		}
		holders = append(holders, peer.ID)
		k.shipped.Store(&Saved{Origin: saved.Origin, Copies: slices.Clone(holders)})
	}
	return holders, failed && len(holders) < wanted
}

func (k *Keeper) send(ctx context.Context, path, peer string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	ctx, cancel := k.whileUp(ctx, peer)
	defer cancel()
	reply, err := k.node.Bus.Post(ctx, peer, copyPath, file)
	if err != nil {
		return err
	}
	return reply.Close()
}

// peers returns the nodes that may keep a group's copies, best first: those in other
// zones, and then in an order that differs for each group and outlasts changes of the map.
func peers(m *layout.Map, g *layout.Group) []layout.Node {
	inZone := map[string]int{}
	for _, n := range m.Nodes {
		if g.Has(n.ID) {
			inZone[n.Zone]++
		}
	}
	rank := func(n layout.Node) uint64 { return xxh3.HashString(fmt.Sprint(g.ID, n.ID)) }
	nodes := slices.DeleteFunc(slices.Clone(m.Nodes), func(n layout.Node) bool { return n.Down || n.Draining || g.Has(n.ID) })
	slices.SortFunc(nodes, func(a, b layout.Node) int {
		return cmp.Or(inZone[a.Zone]-inZone[b.Zone], cmp.Compare(rank(a), rank(b)))
	})
	return nodes
}
