package main

import (
	"fmt"
	"log/slog"

	"github.com/darterdb/darter/netio"
	"github.com/darterdb/darter/netio/placement"
)

// fitMaxClients counts the Sentinel's port too, which has one loop and takes as many clients as the node.
func (n *node) fitMaxClients(shards int) error {
	maxClients := n.engine.Sessions.Settings.MaxClients
	if n.sentinel.Enabled() {
		return netio.FitMaxClients(maxClients, 2, shards+1)
	}
	return netio.FitMaxClients(maxClients, 1, shards)
}

// serveSentinel serves sentinel-port and sentinel-tls-port, if the settings have either.
func (n *node) serveSentinel() (stop func(), err error) {
	if !n.sentinel.Enabled() {
		return func() {}, nil
	}
	e, err := n.sentinel.NewEngine()
	if err != nil {
		return nil, err
	}
	unpinned, err := placement.NewPlan(1, "", "off")
	if err != nil {
		return nil, err
	}
	server, err := netio.Start(e, n.network, unpinned, 1)
	if err != nil {
		return nil, err
	}
	stop = func() {
		server.Stop()
		e.Stop()
	}
	listeners, err := n.network.ListenBeside(n.sentinel.Plain.Get(), n.sentinel.TLS.Get())
	if err != nil {
		stop()
		return nil, fmt.Errorf("sentinel-port: %w", err)
	}
	server.Serve(listeners)
	slog.Info("answering as a Sentinel", "on", addresses(listeners))
	return stop, nil
}
