package main

import (
	"github.com/darterdb/darter/netio/httpapi/monitor"
	"github.com/darterdb/darter/resp"
)

// probes lets /health, /ready and the metrics ask the cluster, which they cannot import.
func (n *node) probes() monitor.Probes {
	return monitor.Probes{Ready: n.cluster.Ready, Synced: n.synced, Problems: n.problems}
}

func (n *node) synced() error {
	if n.cluster.Enabled() {
		if err := n.cluster.Synced(); err != nil {
			return resp.Error("SYNCING " + err.Error())
		}
		return nil
	}
	if n.replication.Following() && !n.replication.Status().Synced {
		return resp.Error("SYNCING the replica has yet to finish its sync with its primary")
	}
	return nil
}

func (n *node) problems() []monitor.Problem {
	if !n.cluster.Enabled() {
		return nil
	}
	list := []monitor.Problem{}
	for _, p := range n.cluster.Problems() {
		list = append(list, monitor.Problem{Kind: string(p.Kind), Severity: string(p.Kind.Severity()), Message: p.Message, Remedy: p.Remedy})
	}
	return list
}
