package netio

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"sync"
	"sync/atomic"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/netio/uring"
)

// loop is one gnet event loop, and the handler of its events.
type loop struct {
	gnet.BuiltinEventEngine
	client  *gnet.Client
	events  gnet.EventLoop
	clients atomic.Int32

	// wakeup is one end of a socket pair whose other end the loop reads. That end is
	// how the loop is first reached. Writing to it also has the loop poll the engine
	// after the network, which Execute from within the loop would not: gnet runs
	// tasks until there are none.
	wakeup *os.File

	handoff     chan *session.Loop
	sessionLoop *session.Loop

	outbox outbox
	// usesRing says that the outbox has one. Any goroutine may read it.
	usesRing atomic.Bool

	opened, sealed []byte // scratch space for TLS

	// gnet must not be woken once it has closed its descriptors.
	mu      sync.RWMutex
	stopped bool
}

// startLoop returns a running loop, after first has run on its goroutine. The ring may be nil.
func startLoop(ring *uring.Ring, first func() error) (_ *loop, err error) {
	l := &loop{handoff: make(chan *session.Loop, 1)}
	l.outbox.ring = ring
	l.usesRing.Store(ring != nil)
	l.client, err = gnet.NewClient(l, gnet.WithNumEventLoop(1), gnet.WithLogger(gnetLogger{}))
	if err != nil {
		return nil, err
	}
	if err := l.client.Start(); err != nil {
		return nil, err
	}
	if err = l.openWakeup(); err == nil {
		result := make(chan error)
		l.execute(func() { result <- first() })
		err = <-result
	}
	if err != nil {
		l.stop()
		return nil, err
	}
	return l, nil
}

func (l *loop) openWakeup() error {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return err
	}
	l.wakeup = os.NewFile(uintptr(pair[0]), "wakeup")
	loopEnd := os.NewFile(uintptr(pair[1]), "wakeup")
	defer loopEnd.Close()
	socket, err := net.FileConn(loopEnd)
	if err != nil {
		return err
	}
	enrolled, err := l.client.Enroll(socket)
	if err == nil {
		l.events = enrolled.EventLoop()
	}
	return err
}

func (l *loop) stop() {
	l.mu.Lock()
	l.stopped = true
	l.mu.Unlock()
	if err := l.client.Stop(); err != nil {
		slog.Warn("an event loop failed", "cause", err)
	}
	l.wakeup.Close()
	l.outbox.close()
}

// sessions returns the engine's side of the loop, which the server hands over once the engine has started.
func (l *loop) sessions() *session.Loop {
	if l.sessionLoop == nil {
		l.sessionLoop = <-l.handoff
	}
	return l.sessionLoop
}

func (l *loop) submit(task gnet.Runnable) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if l.stopped {
		return
	}
	if err := l.events.Execute(context.Background(), task); err != nil {
		slog.Error("cannot wake an event loop", "cause", err)
	}
}

// execute has a function run on the loop.
func (l *loop) execute(run func()) {
	l.submit(gnet.RunnableFunc(func(context.Context) error {
		run()
		return nil
	}))
}

func (l *loop) signal() { l.submit(l) }

// Run polls the engine, after signal or a write to the wakeup socket.
func (l *loop) Run(context.Context) error {
	if !l.sessions().Poll() {
		return nil
	}
	_, err := l.wakeup.Write([]byte{0})
	return err
}

// OnOpen implements gnet.EventHandler.
func (l *loop) OnOpen(socket gnet.Conn) ([]byte, gnet.Action) {
	if c, ok := socket.Context().(*conn); ok {
		return c.opened(socket)
	}
	return nil, gnet.None
}

// OnTraffic implements gnet.EventHandler.
func (l *loop) OnTraffic(socket gnet.Conn) gnet.Action {
	data, _ := socket.Next(-1) // it cannot fail when asked for all
	switch c, isClient := socket.Context().(*conn); {
	case !isClient:
		// This is the wakeup socket.
		if err := l.Run(context.Background()); err != nil {
			slog.Error("cannot wake an event loop", "cause", err)
		}
	case c.tls != nil:
		c.decrypt(data)
	default:
		c.session.Receive(data)
		c.readRest()
	}
	return gnet.None
}

// OnClose implements gnet.EventHandler. The descriptor is still open.
func (l *loop) OnClose(socket gnet.Conn, _ error) gnet.Action {
	if c, ok := socket.Context().(*conn); ok && c.socket == socket {
		c.readEnded()
	}
	return gnet.None
}

// gnetLogger sends gnet's messages to the server's log. It warns only of an event
// for a connection that has just been closed, which is harmless.
type gnetLogger struct{}

func (gnetLogger) Debugf(string, ...any)             {}
func (gnetLogger) Infof(string, ...any)              {}
func (gnetLogger) Warnf(format string, args ...any)  { slog.Debug(fmt.Sprintf(format, args...)) }
func (gnetLogger) Errorf(format string, args ...any) { slog.Error(fmt.Sprintf(format, args...)) }
func (gnetLogger) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
