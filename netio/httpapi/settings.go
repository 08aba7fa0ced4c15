package httpapi

import (
	"math"

	"github.com/darterdb/darter/engine/config"
)

type settings struct {
	allowedHosts *config.String
	maxBodyBytes *config.Int
}

func declareSettings(t *config.Table) settings {
	return settings{
		allowedHosts: t.String(config.Spec{Name: "http-allowed-hosts", Words: true,
			Help: "The host names by which clients may reach `http-port` without TLS, beside IP addresses, localhost, " +
				"the machine's own name and cluster-announce-ip. * allows any, which lets a web page in by DNS rebinding."}),
		maxBodyBytes: t.Bytes(config.Spec{Name: "http-max-body", Default: "16mb", Fixed: true,
			Help: "The largest HTTP request body or gRPC message."}, 1<<10, math.MaxInt32),
	}
}
