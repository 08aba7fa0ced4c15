package monitor

import "github.com/darterdb/darter/engine/command"

// Problem is one thing that is wrong with a cluster.
type Problem struct {
	Kind     string `json:"kind"`
	Severity string `json:"severity"`
	Message  string `json:"message"`
	Remedy   string `json:"remedy"`
}

// Probes ask replication and the cluster what the engine cannot say. They must not wait
// for the shards or the network. One that is nil finds nothing wrong.
type Probes struct {
	// Ready returns why the cluster has this node refuse reads.
	Ready func() error
	// Synced returns what a server that is ready still lacks, before a rollout may stop the next.
	Synced func() error
	// Problems returns nil outside a cluster, and an empty list for a cluster that is well.
	Problems func() []Problem
}

// SetProbes must come before Start.
func (m *Monitor) SetProbes(probes Probes) { m.probes = probes }

// Ready returns the error that a read would get now, if any.
func (m *Monitor) Ready() error {
	if err := m.engine.Admission.State().Refusal(command.ReadOnly); err != nil || m.probes.Ready == nil {
		return err
	}
	return m.probes.Ready()
}

// Synced returns nil once the server is ready, and has its keys and any vote that is due to it.
func (m *Monitor) Synced() error {
	if err := m.Ready(); err != nil || m.probes.Synced == nil {
		return err
	}
	return m.probes.Synced()
}

func (m *Monitor) problems() []Problem {
	if m.probes.Problems == nil {
		return nil
	}
	return m.probes.Problems()
}
