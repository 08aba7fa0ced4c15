package engine

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/darterdb/darter/engine/config"
)

func declareSourceAddress(t *config.Table) *config.String {
	return config.Custom(t, config.Spec{Name: "bind-source-addr",
		Help: "The IP address that connections to a primary, to other nodes and for MIGRATE come from. Empty lets the system choose."},
		func(text, _ string) (string, error) {
			if _, err := netip.ParseAddr(text); err != nil && text != "" {
				return "", errors.New("argument must be an IP address")
			}
			return text, nil
		}, func(text string) string { return text })
}

// Dialer returns the means to open a TCP connection to another server, from bind-source-addr.
func (e *Engine) Dialer(timeout time.Duration) *net.Dialer {
	dialer := &net.Dialer{Timeout: timeout}
	if source, err := netip.ParseAddr(e.sourceAddress.Get()); err == nil {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(source, 0))
	}
	return dialer
}
