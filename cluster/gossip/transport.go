package gossip

import (
	"bytes"
	"context"
	"errors"
	"net"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/darterdb/darter/cluster/bus"
)

const streamKind = "gossip"

// transport gives memberlist datagrams on the bus's port, and streams through the bus.
type transport struct {
	open    context.Context
	bus     *bus.Bus
	socket  net.PacketConn
	address *net.UDPAddr
	packets chan *memberlist.Packet
	streams chan net.Conn
}

func newTransport(ctx context.Context, b *bus.Bus, socket net.PacketConn, address *net.UDPAddr) *transport {
	t := &transport{
		open: ctx, bus: b, socket: socket, address: address,
		packets: make(chan *memberlist.Packet, 256), streams: make(chan net.Conn, 64),
	}
	b.Handle(streamKind, func(conn net.Conn) {
		select {
		case t.streams <- conn:
		default:
			conn.Close()
		}
	})
	go t.receive()
	return t
}

func (t *transport) receive() {
	for buf := make([]byte, 64<<10); ; {
		n, from, err := t.socket.ReadFrom(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if n > 0 {
			select {
			case t.packets <- &memberlist.Packet{Buf: bytes.Clone(buf[:n]), From: from, Timestamp: time.Now()}:
			default: // datagrams may be lost
			}
		}
	}
}

func (t *transport) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	if ip := t.address.IP.To4(); ip != nil {
		return ip, t.address.Port, nil
	}
	return t.address.IP, t.address.Port, nil
}

func (t *transport) WriteTo(packet []byte, address string) (time.Time, error) {
	to, err := net.ResolveUDPAddr("udp", address)
	if err == nil {
		_, err = t.socket.WriteTo(packet, to)
	}
	return time.Now(), err
}

func (t *transport) DialTimeout(address string, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(t.open, timeout)
	defer cancel()
	return t.bus.Dial(ctx, address, streamKind)
}

func (t *transport) PacketCh() <-chan *memberlist.Packet { return t.packets }
func (t *transport) StreamCh() <-chan net.Conn           { return t.streams }

func (t *transport) Shutdown() error {
	t.bus.Handle(streamKind, nil)
	return t.socket.Close()
}
