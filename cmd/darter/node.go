package main

import (
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/logging"
	"github.com/darterdb/darter/netio"
	"github.com/darterdb/darter/netio/httpapi"
	"github.com/darterdb/darter/netio/httpapi/console"
	"github.com/darterdb/darter/persist"
)

// drainTimeout is how long a shutdown waits for clients to take their replies.
const drainTimeout = 5 * time.Second

// node is the layers of one server, wired together.
type node struct {
	engine  *engine.Engine
	network *netio.Settings
	web     *httpapi.Server
	log     *logging.Settings
	dir     *config.String
}

func newNode() *node {
	e := engine.New()
	commands.Register(e)
	persist.Declare(e.Config)
	n := &node{engine: e, network: netio.Declare(e.Config), log: logging.Declare(e.Config)}
	n.web = httpapi.New(e)
	n.web.MountConsole(console.Handler())
	n.dir = config.Custom(e.Config, config.Spec{Name: "dir", Default: ".", Fixed: true, Protected: true,
		Help: "The working directory, where the server keeps its files."},
		func(path, _ string) (string, error) { return filepath.Abs(path) }, func(path string) string { return path })
	return n
}

func (n *node) describe() error {
	_, plan, err := n.network.Placement()
	if err == nil {
		plan.Describe(os.Stdout)
	}
	return err
}

func (n *node) serve() error {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT)
	if err := os.Chdir(n.dir.Get()); err != nil {
		return fmt.Errorf("dir: %w", err)
	}
	if err := n.log.Start(); err != nil {
		return err
	}
	shards, plan, err := n.network.Placement()
	if err != nil {
		return err
	}
	tuneRuntime(shards)

	listeners, err := n.network.Listen()
	if err != nil {
		return err
	}
	server, err := netio.Start(n.engine, n.network, plan, shards)
	if err != nil {
		return err
	}
	defer n.engine.Stop()
	defer server.Stop()
	server.Serve(listeners)
	httpListeners, err := n.network.ListenHTTP()
	if err != nil {
		return err
	}
	n.web.Serve(httpListeners)
	defer n.web.Close()
	slog.Info("ready to accept connections", "version", engine.Version, "shards", shards, "on", addresses(listeners))

	select {
	case received := <-signals:
		slog.Info("shutting down", "signal", received)
	case <-n.engine.ShutdownRequests():
		slog.Info("shutting down at a client's request")
	}
	server.StopAccepting()
	n.engine.Drain(drainTimeout)
	return nil
}

func addresses(listeners []net.Listener) (texts []string) {
	for _, listener := range listeners {
		texts = append(texts, listener.Addr().String())
	}
	return texts
}
