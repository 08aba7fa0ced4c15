package control

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/pace"
)

// A founder that has lost its folder looks like a new server, and has no seeds to ask. So
// its cluster keeps calling its address, and a new founder listens before it founds.
const (
	inviteInterval = 100 * time.Millisecond
	foundingDelay  = 750 * time.Millisecond
	// The map's first nodes, firstInviters of them, call even if they do not vote, since the founder may
	// be the only voter.
	firstInviters = 3

	// claimedFile marks a one-node cluster that another has claimed, so that it listens for claims again
	// at its next start.
	claimedFile = "claimed"
	claimedText = "another cluster has a node at its address, so it may have founded this one after losing its folder"
)

// claim is what is known of another cluster that has a node at this address.
type claim struct {
	made chan struct{} // closed at the first sign
	once sync.Once
	// from is the bus address of one of its nodes, if any has given one.
	from string
	// stops says that this node is a cluster of one, which must not serve in the other's place.
	stops bool
}

// keepInviting calls each node that would found a cluster if it lost its folder.
func (m *Member) keepInviting(ctx context.Context, own layout.Contact) {
	for ctx.Err() == nil {
		current, changed := m.Watch()
		addresses := m.foundersToInvite(current)
		if len(addresses) == 0 {
			select {
			case <-ctx.Done():
			case <-changed:
			}
			continue
		}
		var calls sync.WaitGroup
		for id, address := range addresses {
			calls.Go(func() {
				ctx, cancel := context.WithTimeout(ctx, identityTimeout)
				defer cancel()
				// The reply is of no use here: the call is made to inform the other node.
				_, _ = identityCall.Call(ctx, m.bus, address, identityRequest{Cluster: current.Cluster, Expected: id, Caller: own, Boot: m.Boot})
			})
		}
		calls.Wait()
		_ = pace.Sleep(ctx, inviteInterval)
	}
}

// foundersToInvite returns their bus addresses by their ids.
func (m *Member) foundersToInvite(current *layout.Map) map[string]string {
	if current == nil {
		return nil
	}
	own := slices.IndexFunc(current.Nodes, func(n layout.Node) bool { return n.ID == m.ID })
	if own < 0 || own >= firstInviters && !slices.Contains(current.Voters, m.ID) {
		return nil
	}
	addresses := map[string]string{}
	for i, n := range current.Nodes {
		// A node of the first protocol does not say whether it has seeds.
		if i != own && (n.Founder || i == 0 && n.Speaks() == layout.FirstProtocol) {
			addresses[n.ID] = n.BusAddress()
		}
	}
	return addresses
}

// misdirected notes a connection that was meant for another node. A cluster of the first protocol
// gives no other sign that it knows this address.
func (m *Member) misdirected() {
	if m.Map() == nil {
		m.noteClaim(layout.Contact{})
	}
}

func (m *Member) noteClaim(by layout.Contact) {
	if !m.Founder {
		return
	}
	m.mu.Lock()
	current, stopped := m.current, m.claim.stops
	if by.ID != "" {
		m.claim.from = by.BusAddress()
	}
	// A stray node of some old cluster must not be able to stop one that others have joined.
	stops := stopped || current != nil && len(current.Nodes) == 1
	m.claim.stops = stops
	m.mu.Unlock()
	m.claim.once.Do(func() { close(m.claim.made) })

	switch {
	case stops && !stopped:
		slog.Error("this cluster of one serves no more: another cluster has a node at its address. "+
			"To rejoin that cluster, start this node with an empty dir. To keep this one, CLUSTER FORGET the address there, and restart", "other", by.Address())
		if err := os.WriteFile(filepath.Join(m.dir, claimedFile), nil, 0o600); err != nil {
			slog.Warn("after a restart this node may serve until the other cluster calls again", "cause", err)
		}
	case !stops && current != nil:
		m.noteDuplicate(claimedText)
	}
}

// awaitClaims gives a cluster that knows this address the time to say so.
func (m *Member) awaitClaims() {
	marker := filepath.Join(m.dir, claimedFile)
	_, err := os.Stat(marker)
	if !m.Founder || m.Map() != nil && err != nil {
		return
	}
	select {
	case <-time.After(foundingDelay):
		_ = os.Remove(marker) // if it stays, the next start is slower
	case <-m.claim.made:
		if m.Map() == nil {
			slog.Warn("founding no cluster, since one already has a node at this address; joining that one")
		}
	}
}

// Founds reports whether the node is about to found a cluster.
func (m *Member) Founds() bool {
	select {
	case <-m.claim.made:
		return false
	default:
		return m.Founder && m.Map() == nil
	}
}

// Claimed reports whether the node is a cluster of one at an address that another cluster knows as its own.
func (m *Member) Claimed() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.claim.stops
}

// claimants stands in for the seeds of a founder whose cluster has called.
func (m *Member) claimants(context.Context) ([]string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.claim.from == "" {
		return nil, errors.New("a cluster has a node at this address; start this one with cluster-join and the address of a member")
	}
	return []string{m.claim.from}, nil
}
