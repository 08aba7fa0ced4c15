package control

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/gossip"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/pace"
)

// files belongs to the goroutine that keeps them.
type files struct {
	saved state
	// loaded is the map that the process started with, until Raft's files have been checked against it.
	loaded *layout.Map
}

// keepFiles saves each map that has this node in it, and runs the Raft of its generation.
func (m *Member) keepFiles(ctx context.Context) {
	for seen := uint64(0); ctx.Err() == nil; {
		current, err := m.Await(ctx, func(next *layout.Map) bool { return next.Epoch > seen && next.Node(m.ID) != nil })
		if err != nil {
			return
		}
		err = m.keep(ctx, current)
		if err == nil {
			seen = current.Epoch
		} else if ctx.Err() == nil {
			slog.Error("cannot keep the cluster's state", "folder", m.dir, "cause", err)
			_ = pace.Sleep(ctx, time.Second)
		}
	}
}

func (m *Member) keep(ctx context.Context, current *layout.Map) error {
	if err := m.save(current); err != nil {
		return err
	}
	if m.gossip.Load() == nil {
		g, err := gossip.Start(ctx, m.bus, gossip.Options{
			Cluster: current.Cluster, ID: m.ID, Boot: m.Boot,
			Address: m.options.Report().BusAddress(), Packets: m.options.Packets, Timeout: current.Policy.Timeout,
		})
		if err != nil {
			return err
		}
		m.gossip.Store(g)
	}
	if m.files.loaded != nil {
		if err := m.checkRaftFiles(ctx); err != nil {
			return err
		}
		m.files.loaded, m.files.saved.Inode = nil, m.inode
		current = m.Map()
		if err := m.save(current); err != nil {
			return err
		}
	}
	return m.runRaft(ctx, current)
}

func (m *Member) save(current *layout.Map) error {
	m.files.saved.Map = current
	err := m.files.saved.save(m.dir)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.saveFailure = err
	return err
}

func (m *Member) runRaft(ctx context.Context, current *layout.Map) error {
	old := m.consensus.Load()
	if old != nil && old.generation >= current.Generation {
		return nil
	}
	if old != nil {
		m.consensus.Store(nil)
		if err := old.discard(); err != nil {
			return err
		}
	}
	c, err := startConsensus(ctx, m.bus, m.dir, m.ID, current, m.learn)
	if err != nil {
		return err
	}
	m.consensus.Store(c)
	go m.watchLeadership(c.lifetime, c)
	m.Announce() // the leader can reach this Raft now
	return nil
}

// checkRaftFiles sets damaged ones aside, and returns once the node may vote.
func (m *Member) checkRaftFiles(ctx context.Context) error {
	loaded := m.files.loaded
	folder := filepath.Join(m.dir, raftName(loaded.Generation))
	damage := checkRaftFolder(folder)
	if errors.Is(damage, errUnchecked) {
		return damage
	}
	if damage != nil && !errors.Is(damage, errNoLog) {
		aside := filepath.Join(m.dir, "raft.damaged")
		slog.Error("Raft's files are damaged, so they are set aside and the other voters supply their contents", "at", aside, "cause", damage)
		if err := errors.Join(os.RemoveAll(aside), os.Rename(folder, aside)); err != nil {
			return err
		}
	}
	copied := m.files.saved.Inode != m.inode
	if !copied && (damage == nil || !slices.Contains(loaded.Voters, m.ID)) {
		return nil
	}
	if err := m.awaitSafeVote(ctx); err != nil {
		return err
	}
	// No other voter can supply a sole voter's log.
	if latest := m.Map(); damage != nil && latest.Generation == loaded.Generation && slices.Equal(latest.Voters, []string{m.ID}) {
		m.startGeneration()
		return os.RemoveAll(folder)
	}
	return nil
}

// awaitSafeVote holds back a voter that may have forgotten entries or votes, or whose twin may
// be voting. It returns once the others have a leader, which brings it up to date. It also returns
// if all of them answer and still have none, since the newest map is then known.
func (m *Member) awaitSafeVote(ctx context.Context) error {
	first := m.files.loaded
	began, absentAt, said := time.Now(), time.Now(), false
	for {
		answered := m.fetchFromAll(ctx)
		current := m.Map()
		m.mu.Lock()
		accepted := m.accepted
		m.mu.Unlock()
		if slices.ContainsFunc(current.Voters, func(id string) bool { return !slices.Contains(answered, id) }) {
			absentAt = time.Now()
		}
		alone := slices.Equal(current.Voters, []string{m.ID})
		if accepted || alone || current.Generation != first.Generation || time.Since(absentAt) > first.Policy.Timeout {
			return nil
		}
		if !said && time.Since(began) > 2*first.Policy.Timeout {
			said = true
			slog.Warn("this node's folder is a copy or has lost Raft's files, so it votes only once the other voters have a leader, or all answer")
		}
		if err := pace.Sleep(ctx, first.Policy.Timeout/16); err != nil {
			return err
		}
	}
}

// DiskFailure returns why the node cannot write the cluster's state, or nil.
func (m *Member) DiskFailure() error {
	if c := m.consensus.Load(); c != nil && c.store.failure() != nil {
		return c.store.failure()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.saveFailure
}

// Votes reports whether this process is a voter whose log has caught up.
func (m *Member) Votes() bool {
	c := m.consensus.Load()
	if c == nil || c.committed.Load() == nil {
		return false
	}
	applied := c.committed.Load()
	// A leader of the first protocol registers no process.
	n := applied.Node(m.ID)
	return n != nil && (n.Boot == m.Boot || n.Boot == "") && slices.Contains(applied.Voters, m.ID)
}
