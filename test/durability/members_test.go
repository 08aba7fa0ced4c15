package durability

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/persist/vfs"
	"github.com/darterdb/darter/persist/vfs/vfstest"
	"github.com/darterdb/darter/test/harness"
)

var (
	always        = []string{"--appendonly", "yes", "--appendfsync", "always"}
	snapshotsOnly = []string{"--save", "3600 1"}
)

// member is a node of a group, on a disk that can fail. The test stands in for the cluster.
type member struct {
	*node
	replication *replication.Node
	t           *testing.T
	disk        *vfstest.FS
	id          string
	boots       int64
	flags       []string
	term        replication.Term
	// inflow is held to keep its primary's bytes from it, after the handshake.
	inflow sync.Mutex
}

func newMember(t *testing.T, id string, flags ...string) *member {
	return startMember(t, vfstest.New(), id, "first", 1, flags)
}

func startMember(t *testing.T, disk *vfstest.FS, id, boot string, boots int64, flags []string) *member {
	t.Helper()
	m := &member{t: t, disk: disk, id: id, boots: boots, flags: flags}
	m.node = startWith(t, disk, func(n *node) {
		m.replication = replication.New(n.engine, n.store, replication.Network{Port: func() int64 { return 0 }})
		m.replication.Steer(id, boot, boots)
	}, flags...)
	stop := m.stop
	m.stop = sync.OnceFunc(func() {
		m.fence()
		stop()
	})
	t.Cleanup(m.stop)
	return m
}

// afterPowerLoss starts another process from what would be on the disk. This one goes on.
func (m *member) afterPowerLoss() *member {
	return startMember(m.t, m.disk.AfterPowerLoss(harness.Rand(m.t)), m.id, "second", m.boots+1, m.flags)
}

func (m *member) fence() { m.replication.Follow(replication.Upstream{}) }

func (m *member) lead(epoch uint64, needed int, members ...string) {
	m.fence()
	m.term = replication.Term{Group: 1, Epoch: epoch, Start: m.replication.Status().Offset}
	m.replication.SetQuorum(members, needed)
	m.replication.Lead(m.term, func(*engine.Exclusive) {})
}

func (m *member) follow(primary *member) {
	m.startToFollow(primary)
	m.await(primary)
}

func (m *member) startToFollow(primary *member) {
	m.replication.Follow(replication.Upstream{Host: primary.id, Term: primary.term, Dial: func(context.Context) (net.Conn, error) {
		pipe, err := primary.engine.Sessions.NewPipe(session.Peer{Local: true})
		if err != nil {
			return nil, err
		}
		ours, theirs := net.Pipe()
		go func() {
			defer pipe.Close()
			_, _ = io.Copy(pipe, theirs) // it ends when the link does
		}()
		go func() {
			defer theirs.Close()
			m.passOn(theirs, pipe)
		}()
		return ours, nil
	}})
}

// passOn copies a primary's bytes. While inflow is held, it stops at the first write among them.
func (m *member) passOn(to io.Writer, from io.Reader) {
	buffer := make([]byte, 64<<10)
	for {
		size, err := from.Read(buffer)
		replies, stream, found := strings.Cut(string(buffer[:size]), "*2\r\n$6\r\nSELECT")
		_, writeErr := io.WriteString(to, replies)
		if found {
			m.inflow.Lock()
			_, writeErr = io.WriteString(to, "*2\r\n$6\r\nSELECT"+stream)
			m.inflow.Unlock()
		}
		if errors.Join(err, writeErr) != nil {
			return
		}
	}
}

func (m *member) await(primary *member) {
	m.t.Helper()
	target := primary.replication.Offset()
	harness.Eventually(m.t, "the replica has caught up", func() bool {
		status := m.replication.Status()
		seen, online := primary.replication.Status().Replicas[m.id]
		return status.Synced && online && seen.Acked >= target
	})
}

func (m *member) counter() int64 { return m.Must("GET", "n").Number() }

func (m *member) count(times int) {
	for range times {
		m.Must("INCR", "n")
	}
}

// setsAside returns the names of the sets of files that it has set aside.
func (m *member) setsAside() []string {
	names, _ := m.disk.List(filepath.Join(vfstest.Root, "set-aside")) // there may be no such folder
	return names
}

// diskFrom returns a disk with the files of a real folder.
func diskFrom(t *testing.T, folder string) *vfstest.FS {
	disk := vfstest.New()
	require.NoError(t, fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		path := filepath.Join(vfstest.Root, name)
		if err != nil || entry.IsDir() {
			return errors.Join(err, disk.Mkdir(path))
		}
		return vfs.WriteFile(disk, path, func(w io.Writer) error {
			_, err := w.Write(read(t, filepath.Join(folder, name)))
			return err
		})
	}))
	return disk
}
