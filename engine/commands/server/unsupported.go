package server

import (
	"errors"

	"github.com/darterdb/darter/engine/config"
)

// declareUnsupported has the settings of Redis and Valkey that darter lacks, and that it would be unsafe to
// ignore. Each takes only the value that switches its feature off.
func declareUnsupported(t *config.Table) {
	const announce = "use cluster-announce-hostname with cluster-preferred-endpoint-type, or cluster-announce-ip and cluster-announce-port"
	for _, s := range []struct{ name, off, why string }{
		{"tls-auth-clients-user", "off", "a certificate does not log its client in, so each client has to send AUTH"},
		{"import-mode", "no", "a primary always expires and evicts its keys"},
		{"cluster-databases", "1", "a cluster has only database 0, unless cluster-groups is 1"},
		{"rdma-port", "0", "there is no RDMA"},
		{"cluster-announce-client-ipv4", "", announce},
		{"cluster-announce-client-ipv6", "", announce},
		{"cluster-announce-client-port", "0", announce},
		{"cluster-announce-client-tls-port", "0", "use cluster-announce-tls-port"},
	} {
		t.Unsupported(s.name, s.off, s.why)
	}
	refuse := func(name, why string) {
		t.Directive(config.Spec{Name: name, Help: "Stops the start: " + why + "."},
			config.Directive{Apply: func(string, []string) error { return errors.New(why) }})
	}
	refuse("loadmodule", "darter cannot load modules")
	refuse("sentinel", "darter is no separate Sentinel; use cluster-groups 1 and sentinel-port")
}
