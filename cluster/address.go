package cluster

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

func ipOf(listener net.Listener) net.IP { return listener.Addr().(*net.TCPAddr).IP }

// listen opens the bus's port, and works out where others reach this node.
func (n *Node) listen() (listeners []net.Listener, err error) {
	port := n.network.Port()
	busPort := cmp.Or(n.busPort.Get(), port+busPortOffset)
	if port == 0 || busPort > 65535 {
		return nil, errors.New("a node needs a port, and a cluster-port if that is above 55535")
	}
	if listeners, err = n.network.Listen(busPort); err != nil || len(listeners) == 0 {
		return nil, errors.Join(errors.New("cannot listen on cluster-port"), err)
	}
	public := slices.IndexFunc(listeners, func(l net.Listener) bool { return !ipOf(l).IsLoopback() })
	if n.secret.Get() == "" && (public >= 0 || n.tls.Get() || n.engine.LoginRequired()) {
		return listeners, errors.New("set cluster-secret, the same on every node: without it, whoever reaches cluster-port can read and write all keys")
	}
	bound := ipOf(listeners[max(public, 0)])
	if n.packets, err = net.ListenUDP("udp", &net.UDPAddr{IP: bound, Port: int(busPort)}); err != nil {
		return listeners, err
	}
	n.contact.Port, n.contact.BusPort = int(cmp.Or(n.port.Get(), port)), int(cmp.Or(n.announcedBus.Get(), busPort))
	n.contact.HTTPPort, n.contact.Zone = int(n.network.HTTPPort()), n.zone.Get()
	if n.contact.Host = n.host.Get(); n.contact.Host == "" && bound.IsUnspecified() {
		n.contact.Host = n.outwardIP()
	} else if n.contact.Host == "" {
		n.contact.Host = bound.String()
	}
	return listeners, nil
}

// outwardIP picks the address that leads to a seed, or else the first that is not loopback.
func (n *Node) outwardIP() string {
	for seed := range strings.FieldsSeq(n.join.Get()) {
		// Connecting a UDP socket sends nothing.
		if conn, err := net.Dial("udp", n.withPort(seed)); err == nil {
			conn.Close()
			if ip := conn.LocalAddr().(*net.UDPAddr).IP; !ip.IsLoopback() {
				return ip.String()
			}
		}
	}
	addresses, _ := net.InterfaceAddrs() // without them there is still loopback
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.IsGlobalUnicast() {
			return network.IP.String()
		}
	}
	return "127.0.0.1"
}

// withPort gives a bare name this node's own port.
func (n *Node) withPort(seed string) string {
	if _, _, err := net.SplitHostPort(seed); err != nil {
		return net.JoinHostPort(seed, strconv.FormatInt(n.network.Port(), 10))
	}
	return seed
}

// seeds returns the bus addresses of the members that cluster-join names.
func (n *Node) seeds(ctx context.Context) (addresses []string, failure error) {
	for seed := range strings.FieldsSeq(n.join.Get()) {
		host, port, _ := net.SplitHostPort(n.withPort(seed))
		number, err := strconv.ParseUint(port, 10, 16)
		var ips []string
		if err == nil {
			ips, err = net.DefaultResolver.LookupHost(ctx, host)
		}
		if err != nil {
			failure = fmt.Errorf("cluster-join %s: %w", seed, err)
		}
		for _, ip := range ips {
			busPort := cmp.Or(askBusPort(ctx, net.JoinHostPort(ip, port)), strconv.FormatUint(number+busPortOffset, 10))
			addresses = append(addresses, net.JoinHostPort(ip, busPort))
		}
		// A member that wants a password does not tell, but nodes tend to be set up alike.
		if own := n.busPort.Get(); own != 0 && len(ips) > 0 {
			addresses = append(addresses, net.JoinHostPort(ips[0], strconv.FormatInt(own, 10)))
		}
	}
	return addresses, failure
}

var ownLine = regexp.MustCompile(`@(\d+)\S* myself`)

// askBusPort returns the bus port of the member at a client address, or "".
func askBusPort(ctx context.Context, address string) string {
	conn, err := (&net.Dialer{Timeout: time.Second}).DialContext(ctx, "tcp", address)
	if err != nil {
		return ""
	}
	defer conn.Close()
	if conn.SetDeadline(time.Now().Add(time.Second)) != nil {
		return ""
	}
	fmt.Fprint(conn, "CLUSTER NODES\r\nQUIT\r\n")
	for lines := bufio.NewScanner(io.LimitReader(conn, 16<<20)); lines.Scan(); {
		if match := ownLine.FindStringSubmatch(lines.Text()); match != nil {
			return match[1]
		}
	}
	return ""
}
