package cluster

import (
	"math"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/slot"
)

// busPortOffset is how far the bus is from the clients' port by default.
const busPortOffset = 10000

type settings struct {
	enabled, fullCoverage, tls    *config.Bool
	readsWhenDown, noFailover     *config.Bool
	join, secret, zone, rebalance *config.String
	host                          *config.String
	busPort, port, announcedBus   *config.Int
	tlsPort                       *config.Int
	replicas, groups, timeout     *config.Int
	rate                          *config.Int
	overruled                     *overruledSettings
}

func declare(t *config.Table) settings {
	fixed := func(name, value, help string) config.Spec {
		return config.Spec{Name: name, Default: value, Help: help, Fixed: true}
	}
	port := func(name, help string) *config.Int { return t.Int(fixed(name, "0", help), 0, math.MaxUint16) }
	const founding = " The founding node's value holds for the cluster."
	for name, value := range map[string]string{
		"cluster-migration-barrier": "1", "cluster-allow-replica-migration": "yes",
		"cluster-link-sendbuf-limit": "0", "cluster-allow-pubsubshard-when-down": "yes",
		"cluster-blacklist-ttl": "60", "cluster-config-save-behavior": "sync", "cluster-manual-failover-timeout": "5000",
		"cluster-slot-migration-handoff-max-lag-bytes": "1048576", "cluster-slot-migration-write-pause-timeout": "10000",
		"cluster-slot-migration-log-max-len": "1000", "slot-migration-max-failover-repl-bytes": "0",
	} {
		t.Ignore(name, value)
	}
	for name, value := range map[string]string{
		"cluster-ping-interval": "0", "cluster-message-gossip-perc": "10",
		"cluster-slot-migration-max-archived-tasks": "32", "cluster-slot-migration-sync-buffer-drain-timeout": "60000",
	} {
		t.IgnoreSpec(config.Spec{Name: name, Default: value, Hidden: true})
	}
	t.IgnoreSpec(config.Spec{Name: "cluster-config-file", Default: "nodes.conf", Fixed: true})
	t.Ignore("cluster-replica-validity-factor", "10", "cluster-slave-validity-factor")
	return settings{
		overruled: new(overruledSettings),

		enabled: t.Bool(fixed("cluster-enabled", "no", "Be a node of a cluster: a new one, unless cluster-join is set.")),
		join: t.String(config.Spec{Name: "cluster-join", Fixed: true, Words: true,
			Help: "The client addresses of some members, as HOST:PORT, or HOST:PORT@BUSPORT. A DNS name stands for all its addresses. It implies cluster-enabled."}),
		secret: t.String(config.Spec{Name: "cluster-secret", Fixed: true, Secret: true,
			Help: "Encrypts and authenticates traffic between nodes. It is required off loopback, and once clients need a password."}),
		tls: t.Bool(fixed("tls-cluster", "no", "Refuse to start a node without cluster-secret, which is what puts the bus inside TLS.")),
		zone: t.String(config.Spec{Name: "cluster-zone", Aliases: []string{"availability-zone"}, Fixed: true,
			Help: "The node's rack or zone. The nodes of a group are spread over these."}),
		busPort:      port("cluster-port", "The port for other nodes, in TCP and UDP. 0 is the clients' port plus 10000."),
		host:         t.String(fixed("cluster-announce-ip", "", "The address or name that others reach this node at, if not the one that it binds.")),
		port:         port("cluster-announce-port", "The port that clients are sent to. 0 is its own."),
		tlsPort:      port("cluster-announce-tls-port", "The port that clients with TLS are sent to. 0 is tls-port."),
		announcedBus: port("cluster-announce-bus-port", "The port that other nodes connect to. 0 is cluster-port."),
		replicas: t.Int(fixed("cluster-replicas", "1",
			"The replicas in each group."+founding+" `darter cluster scale` changes it."), 0, slot.Count),
		groups: t.Int(fixed("cluster-groups", "0",
			"The most groups, or 0 for as many as the nodes fill. 1 makes one group of all nodes, for Sentinel's clients."+founding), 0, slot.Count),
		timeout: t.Int(fixed("cluster-node-timeout", "1500", "Milliseconds of silence after which a node counts as down."+founding), 100, 600_000),
		rebalance: t.Enum(config.Spec{Name: "cluster-rebalance", Default: "auto",
			Help: "Whether slots move as soon as groups come and go, or only when an operator asks. It holds for the cluster."}, "auto", "manual"),
		fullCoverage: t.Bool(config.Spec{Name: "cluster-require-full-coverage", Default: "yes",
			Help: "While some slots have no primary, refuse the others too."}),
		readsWhenDown: t.Bool(config.Spec{Name: "cluster-allow-reads-when-down", Default: "no",
			Help: "Go on serving reads of the node's own slots while a group is lost, or the node is cut off. They may then be stale."}),
		noFailover: t.Bool(config.Spec{Name: "cluster-replica-no-failover", Aliases: []string{"cluster-slave-no-failover"}, Default: "no",
			Help: "Have the cluster treat this node as one with replica-priority 0."}),
		rate: t.Bytes(config.Spec{Name: "cluster-migration-rate", Default: "0",
			Help: "The bytes a second at which this node sends keys to another group. 0 means no limit."}, 0, math.MaxInt64),
	}
}

// policy returns the settings that the map keeps.
func (n *Node) policy() layout.Policy {
	return layout.Policy{
		Replicas: int(n.replicas.Get()), Groups: int(n.groups.Get()), Single: n.groups.Get() == 1,
		Mode: layout.Mode(n.replication.ModeSetting().Get()), Manual: n.rebalance.Get() == "manual",
		Timeout: time.Duration(n.timeout.Get()) * time.Millisecond,
	}
}

// adopt makes the settings show the map's policy.
func (n *Node) adopt(p layout.Policy) {
	n.replicas.Store(int64(p.Replicas))
	n.groups.Store(int64(p.Groups))
	n.timeout.Store(p.Timeout.Milliseconds())
	n.replication.ModeSetting().Store(string(p.Mode))
	if p.Manual {
		n.rebalance.Store("manual")
	} else {
		n.rebalance.Store("auto")
	}
	n.overruled.review(n.sharedSettings())
}

// sharedSettings returns those that hold for the whole cluster.
func (n *Node) sharedSettings() []sharedSetting {
	return []sharedSetting{n.replication.ModeSetting(), n.replicas, n.groups, n.timeout, n.rebalance}
}
