package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/layout"
)

var errConflict = errors.New("the map has changed meanwhile")

// consensus is a node's Raft server. It is idle until a leader makes it a voter.
// A server's Raft address is its id, which the bus resolves.
type consensus struct {
	*raft.Raft
	generation int
	dir        string
	store      *raftboltdb.BoltStore
	committed  atomic.Pointer[layout.Map]
	publish    func(*layout.Map)
	stop       context.CancelFunc
}

// startConsensus opens the Raft state for a map. If the map names this node as its only
// voter and there is no state, Raft starts from it.
func startConsensus(b *bus.Bus, dir, self string, m *layout.Map, publish func(*layout.Map)) (_ *consensus, err error) {
	kind := fmt.Sprint("raft-", m.Generation)
	c := &consensus{generation: m.Generation, dir: filepath.Join(dir, kind), publish: publish}
	logger := hclog.New(&hclog.LoggerOptions{Level: hclog.Warn, Output: debugLog{}, DisableTime: true})
	snapshots, err := raft.NewFileSnapshotStoreWithLogger(c.dir, 2, logger)
	if err != nil {
		return nil, err
	}
	if c.store, err = raftboltdb.NewBoltStore(filepath.Join(c.dir, "log.db")); err != nil {
		return nil, err
	}
	timeout := m.Policy.Timeout
	transport := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: &streams{b.Listen(kind), b, self, kind}, Logger: logger, MaxPool: 3, Timeout: timeout,
	})
	config := raft.DefaultConfig()
	config.LocalID, config.Logger, config.ShutdownOnRemove, config.NoLegacyTelemetry = raft.ServerID(self), logger, false, true
	// An election has to fit within what is left of the primaries' leases.
	config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = timeout/4, timeout/4, timeout/4
	config.CommitTimeout = timeout / 8
	config.SnapshotThreshold, config.TrailingLogs, config.SnapshotInterval = 128, 32, 20*time.Second

	sole := len(m.Voters) == 1 && m.Voters[0] == self
	if sole {
		alone := raft.Configuration{Servers: []raft.Server{{ID: config.LocalID, Address: raft.ServerAddress(self)}}}
		if err = raft.BootstrapCluster(config, c.store, c.store, snapshots, transport, alone); errors.Is(err, raft.ErrCantBootstrap) {
			err = nil
		}
	}
	if err == nil {
		c.Raft, err = raft.NewRaft(config, (*machine)(c), c.store, c.store, snapshots, transport)
	}
	if err != nil {
		return nil, errors.Join(err, transport.Close(), c.store.Close())
	}
	if sole {
		c.standNow()
	}
	return c, nil
}

// standNow spares a sole voter the wait for a leader that cannot exist. Raft looks at its
// timer at once when the timeout is lowered, and offers no other way.
func (c *consensus) standNow() {
	usual := c.ReloadableConfig()
	longer := usual
	longer.HeartbeatTimeout, longer.ElectionTimeout = usual.HeartbeatTimeout+1, usual.ElectionTimeout+1
	if err := errors.Join(c.ReloadConfig(longer), c.ReloadConfig(usual)); err != nil {
		slog.Debug("the first election waits for its timeout", "cause", err)
	}
}

func (c *consensus) close() error {
	c.stop()
	return errors.Join(c.Shutdown().Error(), c.store.Close())
}

func (c *consensus) discard() error { return errors.Join(c.close(), os.RemoveAll(c.dir)) }

// commit makes a map the next, if it follows the present one.
func (c *consensus) commit(next *layout.Map) error {
	entry, err := json.Marshal(next)
	if err != nil {
		return err
	}
	future := c.Apply(entry, next.Policy.Timeout)
	if err := future.Error(); err != nil {
		return err
	}
	err, _ = future.Response().(error)
	return err
}

func (c *consensus) voters() (ids []string) {
	for _, server := range c.GetConfiguration().Configuration().Servers {
		ids = append(ids, string(server.ID))
	}
	return ids
}

// machine is consensus as Raft's state machine.
type machine consensus

func (m *machine) Apply(entry *raft.Log) any {
	next := new(layout.Map)
	if err := json.Unmarshal(entry.Data, next); err != nil {
		return err
	}
	if current := m.committed.Load(); current != nil && next.Epoch != current.Epoch+1 {
		return errConflict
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

// streams is Raft's network.
type streams struct {
	net.Listener
	bus        *bus.Bus
	self, kind string
}

func (s *streams) Addr() net.Addr { return &net.UnixAddr{Net: "bus", Name: s.self} }

func (s *streams) Dial(to raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return s.bus.Dial(ctx, string(to), s.kind)
}

// debugLog takes Raft's messages, which repeat for as long as a voter is away.
type debugLog struct{}

func (debugLog) Write(line []byte) (int, error) {
	slog.Debug("raft: " + strings.TrimSpace(string(line)))
	return len(line), nil
}
