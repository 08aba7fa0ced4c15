package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/layout"
)

var errConflict = errors.New("the map has changed meanwhile")

// catchUpMark marks a Raft entry whose map may skip epochs.
const catchUpMark = "catch up"

// consensus is a node's Raft server. It is idle until a leader makes it a voter.
type consensus struct {
	*raft.Raft
	generation int
	dir        string
	store      *logStore
	transport  *transport
	committed  atomic.Pointer[layout.Map]
	publish    func(*layout.Map)
	verifying  chan chan error // the callers of verify
	// shortest is the election timeout on a good disk.
	shortest time.Duration
	lifetime context.Context
	stop     context.CancelFunc
}

// raftName is that of a generation's folder, and of its connections on the bus.
func raftName(generation int) string { return fmt.Sprint("raft-", generation) }

// startConsensus opens the Raft state for a map. If the map names this node as its only
// voter and there is no state, Raft starts from it.
func startConsensus(ctx context.Context, b *bus.Bus, dir, self string, m *layout.Map, publish func(*layout.Map)) (_ *consensus, err error) {
	kind := raftName(m.Generation)
	c := &consensus{generation: m.Generation, dir: filepath.Join(dir, kind), publish: publish, verifying: make(chan chan error)}
	logger := hclog.New(&hclog.LoggerOptions{Level: hclog.Warn, Output: debugLog{}, DisableTime: true})
	snapshots, err := raft.NewFileSnapshotStoreWithLogger(c.dir, 2, logger)
	if err != nil {
		return nil, err
	}
	c.store, err = openLogStore(c.dir)
	if err != nil {
		return nil, err
	}
	timeout := m.Policy.Timeout
	// An election has to fit within what is left of the primaries' leases.
	c.shortest = timeout / 4
	c.lifetime, c.stop = context.WithCancel(ctx)
	c.transport = newTransport(c.lifetime, b, self, kind, timeout, c.store, logger)
	config := raft.DefaultConfig()
	config.LocalID, config.Logger, config.ShutdownOnRemove, config.NoLegacyTelemetry = raft.ServerID(self), logger, false, true
	config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = c.shortest, c.shortest, c.shortest
	config.CommitTimeout = timeout / 8
	config.SnapshotThreshold, config.TrailingLogs, config.SnapshotInterval = 128, 32, 20*time.Second

	sole := len(m.Voters) == 1 && m.Voters[0] == self
	if sole {
		alone := raft.Configuration{Servers: []raft.Server{{ID: config.LocalID, Address: raft.ServerAddress(self)}}}
		if err = raft.BootstrapCluster(config, c.store, c.store, snapshots, c.transport, alone); errors.Is(err, raft.ErrCantBootstrap) {
			err = nil
		}
	}
	if err == nil {
		c.Raft, err = raft.NewRaft(config, (*machine)(c), c.store, c.store, snapshots, c.transport)
	}
	if err != nil {
		c.stop()
		return nil, errors.Join(err, c.transport.Close(), c.store.Close())
	}
	c.transport.server.Store(c.Raft)
	go c.keepVerifying()
	if sole {
		c.standNow()
	}
	go c.followDisk()
	return c, nil
}

// followDisk gives an election the time that the voters' disks need, and notices when a failed disk works again.
func (c *consensus) followDisk() {
	retry := time.NewTicker(time.Second)
	defer retry.Stop()
	for {
		config := c.ReloadableConfig()
		config.ElectionTimeout = c.store.electionTimeout(c.shortest)
		if err := c.ReloadConfig(config); err != nil {
			slog.Debug("the election timeout stays as it is", "cause", err)
		}
		select {
		case <-c.lifetime.Done():
			return
		case <-c.store.written:
		case <-retry.C:
			c.store.retry()
		}
	}
}

// standNow spares a sole voter the wait for a leader that cannot exist. Raft looks at its
// timer at once when the timeout is lowered, and offers no other way.
func (c *consensus) standNow() {
	usual := c.ReloadableConfig()
	longer := usual
	longer.HeartbeatTimeout = usual.HeartbeatTimeout + 1
	longer.ElectionTimeout = usual.ElectionTimeout + 1
	if err := errors.Join(c.ReloadConfig(longer), c.ReloadConfig(usual)); err != nil {
		slog.Debug("the first election waits for its timeout", "cause", err)
	}
}

func (c *consensus) close() error {
	c.stop()
	return errors.Join(c.Shutdown().Error(), c.store.Close())
}

func (c *consensus) discard() error { return errors.Join(c.close(), os.RemoveAll(c.dir)) }

// await is a future's Error, which never returns if Raft shuts down with it in a queue.
func (c *consensus) await(future raft.Future) error {
	outcome := make(chan error, 1)
	go func() { outcome <- future.Error() }()
	select {
	case err := <-outcome:
		return err
	case <-c.lifetime.Done():
		return raft.ErrRaftShutdown
	}
}

// verify returns nil if a majority, asked after the call, takes this node for its leader.
func (c *consensus) verify(ctx context.Context) error {
	outcome := make(chan error, 1)
	select {
	case c.verifying <- outcome:
		return <-outcome
	case <-ctx.Done():
		return ctx.Err()
	case <-c.lifetime.Done():
		return raft.ErrRaftShutdown
	}
}

// keepVerifying has Raft verify its leadership once on behalf of all waiting callers. Raft has room
// for 64 such questions, and with more its shutdown can wait for ever.
func (c *consensus) keepVerifying() {
	for {
		var waiting []chan error
		select {
		case first := <-c.verifying:
			waiting = append(waiting, first)
		case <-c.lifetime.Done():
			return
		}
		for more := true; more; {
			select {
			case next := <-c.verifying:
				waiting = append(waiting, next)
			default:
				more = false
			}
		}
		err := c.await(c.VerifyLeader())
		for _, outcome := range waiting {
			outcome <- err
		}
	}
}

// commit makes a map the next, if it follows the present one.
func (c *consensus) commit(next *layout.Map) error { return c.apply(next, "") }

func (c *consensus) apply(next *layout.Map, mark string) error {
	entry, err := json.Marshal(next)
	if err != nil {
		return err
	}
	future := c.ApplyLog(raft.Log{Data: entry, Extensions: []byte(mark)}, next.Policy.Timeout)
	if err := c.await(future); err != nil {
		return err
	}
	err, _ = future.Response().(error)
	return err
}

func votersOf(r *raft.Raft) (ids []string) {
	for _, server := range r.GetConfiguration().Configuration().Servers {
		ids = append(ids, string(server.ID))
	}
	return ids
}

// machine adapts consensus to Raft's state machine interface.
type machine consensus

func (m *machine) Apply(entry *raft.Log) any {
	next := new(layout.Map)
	if err := json.Unmarshal(entry.Data, next); err != nil {
		return err
	}
	if current := m.committed.Load(); current != nil {
		catchesUp := string(entry.Extensions) == catchUpMark && next.Epoch > current.Epoch
		if next.Epoch != current.Epoch+1 && !catchesUp {
			return errConflict
		}
	}
	m.committed.Store(next)
	m.publish(next)
	return nil
}

func (m *machine) Snapshot() (raft.FSMSnapshot, error) { return snapshot{m.committed.Load()}, nil }

func (m *machine) Restore(from io.ReadCloser) error {
	var restored *layout.Map
	if err := json.NewDecoder(from).Decode(&restored); err != nil || restored == nil {
		return err
	}
	m.committed.Store(restored)
	m.publish(restored)
	return nil
}

type snapshot struct{ *layout.Map }

func (s snapshot) Release() {}

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	if err := json.NewEncoder(sink).Encode(s.Map); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

// debugLog takes Raft's messages, which repeat for as long as a voter is away.
type debugLog struct{}

func (debugLog) Write(line []byte) (int, error) {
	slog.Debug("raft: " + strings.TrimSpace(string(line)))
	return len(line), nil
}
