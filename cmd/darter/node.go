package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/darterdb/darter/cluster"
	"github.com/darterdb/darter/cluster/admin"
	"github.com/darterdb/darter/cluster/backup"
	"github.com/darterdb/darter/cluster/importer/receiver"
	"github.com/darterdb/darter/cluster/proxy"
	"github.com/darterdb/darter/cluster/relay"
	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/cluster/sentinel"
	"github.com/darterdb/darter/cluster/verify"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/logging"
	"github.com/darterdb/darter/netio"
	"github.com/darterdb/darter/netio/httpapi"
	"github.com/darterdb/darter/netio/httpapi/console"
	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/persist/vfs"
)

const (
	// loadGrace is how long clients are left waiting for a recovery before they get LOADING.
	loadGrace = 200 * time.Millisecond
	// drainTimeout is how long a shutdown waits for clients to take their replies.
	drainTimeout = 5 * time.Second
)

// node is the layers of one server, wired together.
type node struct {
	engine      *engine.Engine
	network     *netio.Settings
	store       *persist.Store
	replication *replication.Node
	cluster     *cluster.Node
	proxy       *proxy.Proxy
	relay       *relay.Relay
	sentinel    *sentinel.Port
	web         *httpapi.Server
	log         *logging.Settings
	dir         *config.String
}

func newNode() *node {
	e := engine.New()
	commands.Register(e)
	n := &node{engine: e, network: netio.Declare(e.Config), log: logging.Declare(e.Config)}
	n.store = persist.New(e)
	n.replication = replication.New(e, n.store, replication.Network{TLS: n.network.TLS.ForReplication, Port: n.network.ReplicationPort})
	n.cluster = cluster.New(e, n.store, n.replication, cluster.Network{
		Listen: n.network.ListenTCP, Port: n.network.ReplicationPort, HTTPPort: n.network.HTTPPort.Get, TLS: n.network.TLS.ForReplication,
	})
	n.proxy, n.relay = proxy.New(e, n.cluster), relay.New(e, n.cluster)
	n.sentinel = sentinel.Register(e, n.cluster)
	receiver.Register(e)
	n.web = httpapi.New(e, n.cluster)
	n.web.SetProbes(n.probes())
	n.web.MountConsole(console.Handler())
	backups := backup.New(e, n.store, n.cluster, func() string { return n.dir.Get() })
	verifier := verify.New(e, n.store, n.replication, n.cluster.Bus)
	n.web.MountAdmin(admin.Descriptor(), admin.Handler(n.cluster, backups, verifier))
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

func (n *node) serve() (err error) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT)
	signal.Ignore(syscall.SIGHUP) // A closed terminal or a log rotation must not end the server.
	if err := os.Chdir(n.dir.Get()); err != nil {
		return fmt.Errorf("dir: %w", err)
	}
	if err := n.log.Start(); err != nil {
		return err
	}
	if err := n.engine.Prepare(); err != nil {
		return err
	}
	shards, plan, err := n.network.Placement()
	if err != nil {
		return err
	}
	tuneRuntime(shards)
	if err := n.fitMaxClients(shards); err != nil {
		return err
	}

	if n.sentinel.TLS.Get() != 0 {
		n.network.TLS.Require()
	}
	listeners, err := n.network.Listen()
	if err != nil {
		return err
	}
	httpListeners, err := n.network.ListenHTTP()
	if err != nil {
		return err
	}
	server, err := netio.Start(n.engine, n.network, plan, shards)
	if err != nil {
		return err
	}
	defer n.engine.Stop()
	defer server.Stop()
	if err := n.store.Open(vfs.OS{}, n.dir.Get()); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.store.Close()) }()
	defer func() { err = errors.Join(err, n.cluster.Close()) }()
	if err := n.cluster.Open(n.dir.Get()); err != nil {
		return err
	}

	stopSentinel, err := n.serveSentinel()
	if err != nil {
		return err
	}
	defer stopSentinel()

	n.relay.Start()
	defer n.relay.Close()
	defer n.proxy.Close()

	loaded, cancel := context.WithTimeout(context.Background(), loadGrace)
	defer cancel()
	stopped := make(chan error, 1)
	go func() {
		defer cancel()
		stopped <- n.store.Run(signals, func() {
			n.replication.Start()
			n.cluster.Start()
			cancel()
			slog.Info("ready to accept connections", "version", engine.Version, "shards", shards, "on", addresses(listeners))
		})
	}()
	<-loaded.Done()
	server.Serve(listeners)
	n.web.Serve(httpListeners)
	defer n.web.Close()

	if err := <-stopped; err != nil {
		return err
	}
	server.StopAccepting()
	if !n.engine.Busy() {
		n.engine.Sessions.Drain(drainTimeout)
	}
	return nil
}

func addresses(listeners []net.Listener) (texts []string) {
	for _, listener := range listeners {
		texts = append(texts, listener.Addr().String())
	}
	return texts
}
