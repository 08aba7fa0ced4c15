package cluster

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

func ipOf(listener net.Listener) net.IP { return listener.Addr().(*net.TCPAddr).IP }

// listen opens the bus's port, and works out where others reach this node.
func (n *Node) listen() (listeners []net.Listener, err error) {
	port := n.network.Port()
	busPort := cmp.Or(n.busPort.Get(), port+busPortOffset)
	if port == 0 || busPort > 65535 {
		return nil, errors.New("a node needs a port, and a cluster-port if that is above 55535")
	}
	listeners, err = n.network.Listen(busPort)
	if err != nil || len(listeners) == 0 {
		return nil, errors.Join(errors.New("cannot listen on cluster-port"), err)
	}
	public := slices.IndexFunc(listeners, func(l net.Listener) bool { return !ipOf(l).IsLoopback() })
	if n.secret.Get() == "" && (public >= 0 || n.tls.Get() || n.engine.Sessions.LoginRequired()) {
		return listeners, errors.New("set cluster-secret, the same on every node: without it, whoever reaches cluster-port can read and write all keys")
	}
	bound := ipOf(listeners[max(public, 0)])
	n.packets, err = net.ListenUDP("udp", &net.UDPAddr{IP: bound, Port: int(busPort)})
	if err != nil {
		return listeners, err
	}
	n.announcePorts(port)
	n.contact.BusPort = int(cmp.Or(n.announcedBus.Get(), busPort))
	n.contact.HTTPPort, n.contact.Zone = int(n.network.HTTPPort()), n.zone.Get()
	n.contact.Host = n.host.Get()
	if n.contact.Host == "" && bound.IsUnspecified() {
		n.contact.Host = n.outwardIP()
	} else if n.contact.Host == "" {
		n.contact.Host = bound.String()
	}
	return listeners, nil
}

// announcePorts says where clients of each kind are sent. Main is the port by which the node is
// known, and the only one that nodes of the first release see.
func (n *Node) announcePorts(main int64) {
	plain, secure := n.engine.Config.IntValue("port"), n.engine.Config.IntValue("tls-port")
	announced, announcedTLS := n.port.Get(), n.tlsPort.Get()
	switch {
	case main != secure:
		n.contact.Port, n.contact.TLSPort = int(cmp.Or(announced, plain)), int(cmp.Or(announcedTLS, secure))
	case announced != 0 && announcedTLS == 0:
		// If only one port is announced, it stands for the main port.
		n.contact.Port = int(announced)
	default:
		n.contact.Port, n.contact.PlainPort = int(cmp.Or(announcedTLS, secure)), int(cmp.Or(announced, plain))
	}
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

// withPort returns a seed's client address. A bare name gets this node's own port.
func (n *Node) withPort(seed string) string {
	seed, _, _ = strings.Cut(seed, "@")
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
		_, stated, isStated := strings.Cut(seed, "@")
		if err == nil && isStated {
			_, err = strconv.ParseUint(stated, 10, 16)
		}
		var ips []string
		if err == nil {
			ips, err = net.DefaultResolver.LookupHost(ctx, host)
		}
		if err != nil {
			failure = fmt.Errorf("cluster-join %s: %w", seed, err)
		}
		for _, ip := range ips {
			busPort := stated
			if !isStated {
				busPort = cmp.Or(n.askBusPort(ctx, net.JoinHostPort(ip, port)), strconv.FormatUint(number+busPortOffset, 10))
			}
			addresses = append(addresses, net.JoinHostPort(ip, busPort))
		}
		// A member may not report its bus port. Nodes tend to be set up alike, so this node's settings give the guess.
		if own := n.busPort.Get(); own != 0 && len(ips) > 0 && !isStated {
			addresses = append(addresses, net.JoinHostPort(ips[0], strconv.FormatInt(own, 10)))
		}
	}
	return addresses, failure
}

// busPortLine matches the reply to CLUSTER BUSPORT or, from a node that lacks that, its own line of CLUSTER NODES.
var busPortLine = regexp.MustCompile(`^:(\d+)$|@(\d+)\S* myself`)

// askBusPort returns the bus port of the member at a client address, or "". Under
// tls-replication it tries TLS first, and sends no password without it.
func (n *Node) askBusPort(ctx context.Context, address string) string {
	plain := n.engine.Dialer(time.Second)
	if n.network.TLS == nil || n.network.TLS() == nil {
		return readBusPort(ctx, plain, address, n.login())
	}
	if port := readBusPort(ctx, &tls.Dialer{NetDialer: plain, Config: n.network.TLS()}, address, n.login()); port != "" {
		return port
	}
	return readBusPort(ctx, plain, address, nil)
}

// login returns the AUTH command for another member's client port, or nil.
func (n *Node) login() []string {
	setting := func(name string) string { return n.engine.Config.Get([]string{name})[1] }
	switch user, password := setting("masteruser"), cmp.Or(setting("masterauth"), setting("requirepass")); {
	case password == "":
		return nil
	case user == "":
		return []string{"AUTH", password}
	default:
		return []string{"AUTH", user, password}
	}
}

type dialer interface {
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

// readBusPort logs in only if the member asks for that.
func readBusPort(ctx context.Context, by dialer, address string, login []string) string {
	conn, err := by.DialContext(ctx, "tcp", address)
	if err != nil {
		return ""
	}
	defer conn.Close()
	if conn.SetDeadline(time.Now().Add(time.Second)) != nil {
		return ""
	}
	lines := bufio.NewScanner(io.LimitReader(conn, 16<<20))
	fmt.Fprint(conn, "PING\r\n")
	if !lines.Scan() {
		return ""
	}
	var request resp.Writer
	if strings.HasPrefix(lines.Text(), "-NOAUTH") && login != nil {
		request.Strings(login...)
	}
	request.Strings("CLUSTER", "BUSPORT")
	request.Strings("CLUSTER", "NODES")
	request.Strings("QUIT")
	if _, err := conn.Write(request.Buf); err != nil {
		return ""
	}
	for lines.Scan() {
		if match := busPortLine.FindStringSubmatch(lines.Text()); match != nil {
			return match[1] + match[2]
		}
	}
	return ""
}

// tellBusPort works in a cluster of one group too, unlike the other subcommands.
func (n *Node) tellBusPort(c *command.Call) error {
	if !n.Enabled() {
		return errDisabled
	}
	return c.Reply.Count(n.contact.BusPort)
}
