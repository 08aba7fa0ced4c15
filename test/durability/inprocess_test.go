package durability

import (
	"log/slog"
	"net"
	"os"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/persist/vfs/vfstest"
	"github.com/darterdb/darter/test/harness"
)

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	os.Exit(m.Run())
}

// node is a server in this process, so that its file system can be replaced.
type node struct {
	*harness.Client
	engine *engine.Engine
	store  *persist.Store
	exited chan error
	stop   func()
}

func startOn(t *testing.T, fs *vfstest.FS, replication persist.Replication, flags ...string) *node {
	t.Helper()
	return startWith(t, fs, func(n *node) { n.store.Replication = replication }, flags...)
}

// startWith calls prepare before the settings are loaded.
func startWith(t *testing.T, fs *vfstest.FS, prepare func(*node), flags ...string) *node {
	t.Helper()
	e := engine.New()
	commands.Register(e)
	n := &node{engine: e, store: persist.New(e), exited: make(chan error, 1)}
	prepare(n)
	require.NoError(t, e.Config.Load(append([]string{"--save", ""}, flags...), nil))
	stopped := startLoops(e, 2)
	require.NoError(t, n.store.Open(fs, vfstest.Root))
	n.stop = sync.OnceFunc(func() {
		_ = n.store.Close() // the disk may be failing
		e.Stop()
		close(stopped)
	})
	t.Cleanup(n.stop)
	ready := make(chan struct{})
	go func() { n.exited <- n.store.Run(nil, func() { close(ready) }) }()
	select {
	case err := <-n.exited:
		t.Fatalf("the recovery failed: %v", err)
	case <-ready:
	}
	n.Client = n.dial(t)
	return n
}

func startLogging(t *testing.T, fs *vfstest.FS, policy string) *node {
	t.Helper()
	return startOn(t, fs, persist.Replication{}, "--appendonly", "yes", "--appendfsync", policy)
}

func startLoops(e *engine.Engine, shards int) (stopped chan struct{}) {
	stopped = make(chan struct{})
	signals, options := make([]chan struct{}, shards), make([]engine.ShardOptions, shards)
	for i := range shards {
		signals[i] = make(chan struct{}, 1)
		options[i].Signal = func() {
			select {
			case signals[i] <- struct{}{}:
			default:
			}
		}
	}
	for i, loop := range e.Start(options) {
		go func() {
			for {
				select {
				case <-signals[i]:
					for loop.Poll() {
						runtime.Gosched()
					}
				case <-stopped:
					return
				}
			}
		}()
	}
	return stopped
}

func (n *node) dial(t *testing.T) *harness.Client {
	pipe, err := n.engine.Sessions.NewPipe(session.Peer{Local: true})
	require.NoError(t, err)
	return harness.Wrap(t, pipeConn{Pipe: pipe})
}

type pipeConn struct {
	*session.Pipe
	unusedMethods
}

type unusedMethods struct{ net.Conn }

func (pipeConn) SetDeadline(time.Time) error      { return nil }
func (pipeConn) SetReadDeadline(time.Time) error  { return nil }
func (pipeConn) SetWriteDeadline(time.Time) error { return nil }
