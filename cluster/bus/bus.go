// Package bus carries all traffic between the nodes of a cluster, on one port.
//
// A connection starts with a line that names its kind and the node that it is meant
// for, and the other end answers with one. After that it belongs to that kind: Raft,
// gossip, replication, a move of slots, or HTTP for calls. With a secret, all of it is
// inside TLS, in which both ends prove that they have the secret.
package bus

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"
)

const (
	magic        = "darter-bus/1"
	maxLineBytes = 256
	// These bound how long a connection may take to name its kind, and how many may be doing so at once.
	greetingTimeout = 5 * time.Second
	maxGreetings    = 256
)

// Bus is one node's end.
type Bus struct {
	// Resolve returns the bus address of a node, or "". Set it before the first Dial.
	Resolve func(id string) string
	// Dialer returns the means to connect. It may be replaced before the first Dial.
	Dialer func(timeout time.Duration) *net.Dialer
	// Misdirected, if set before Serve, is told of each connection that was meant for another node.
	Misdirected func()

	self   string
	keys   *keys // nil without a secret
	mux    *http.ServeMux
	server *http.Server
	client *http.Client
	links  links

	mu        sync.Mutex
	handlers  map[string]func(net.Conn)
	listeners []net.Listener
}

// New returns a bus that has no identity yet, so that routes can be added to it.
func New() *Bus {
	b := &Bus{mux: http.NewServeMux(), handlers: map[string]func(net.Conn){}}
	b.Dialer = func(timeout time.Duration) *net.Dialer { return &net.Dialer{Timeout: timeout} }
	b.initCalls()
	return b
}

// Serve answers as a node on the listeners, and owns them from now on.
func (b *Bus) Serve(self, secret string, listeners []net.Listener) (err error) {
	b.self, b.listeners = self, listeners
	if secret != "" {
		b.keys, err = deriveKeys(secret)
		if err != nil {
			return err
		}
	}
	go func() { _ = b.server.Serve(b.Listen(callKind)) }() // it ends when the bus closes
	greetings := make(chan struct{}, maxGreetings)
	for _, listener := range listeners {
		go b.accept(listener, greetings)
	}
	return nil
}

// PacketKey returns the key for datagrams, or nil if there is no secret.
func (b *Bus) PacketKey() []byte {
	if b.keys == nil {
		return nil
	}
	return b.keys.packet
}

// Close stops taking connections and calls.
func (b *Bus) Close() {
	for _, listener := range b.listeners {
		listener.Close()
	}
	b.server.Close()
	b.client.CloseIdleConnections()
}

// Handle has each connection of a kind passed to a function, which owns it. Nil refuses them.
func (b *Bus) Handle(kind string, handler func(net.Conn)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.handlers[kind] = handler
}

func (b *Bus) accept(listener net.Listener, greetings chan struct{}) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			slog.Warn("cannot take a connection from another node", "cause", err)
			time.Sleep(time.Second)
			continue
		}
		greetings <- struct{}{}
		go func() {
			conn, handler, err := b.greet(conn)
			<-greetings
			if err != nil {
				slog.Debug("refused a connection on the cluster's port", "from", conn.RemoteAddr(), "cause", err)
				conn.Close()
				return
			}
			handler(conn)
		}()
	}
}

func (b *Bus) greet(conn net.Conn) (_ net.Conn, handler func(net.Conn), err error) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetKeepAlive(true) // on failure the first read fails too
	}
	if b.keys != nil {
		conn = tls.Server(conn, b.keys.tls)
	}
	if err := conn.SetDeadline(time.Now().Add(greetingTimeout)); err != nil {
		return conn, nil, err
	}
	line, err := readLine(conn)
	words := strings.Split(line, " ")
	if err != nil || len(words) != 3 || words[0] != magic {
		return conn, nil, errors.Join(errors.New("it is not a node"), err)
	}
	b.mu.Lock()
	handler = b.handlers[words[1]]
	b.mu.Unlock()
	if words[2] != "" && words[2] != b.self {
		err = errors.New("another node has this address now")
		if b.Misdirected != nil {
			b.Misdirected()
		}
	} else if handler == nil {
		err = errors.New("the node does not take this kind of connection now")
	}
	if err != nil {
		fmt.Fprintln(conn, err)
		return conn, nil, err
	}
	_, err = fmt.Fprintln(conn)
	return conn, handler, errors.Join(err, conn.SetDeadline(time.Time{}))
}

// readLine reads a byte at a time, since what follows is not the bus's.
func readLine(conn net.Conn) (string, error) {
	line := make([]byte, maxLineBytes)
	for n := range line {
		if _, err := io.ReadFull(conn, line[n:n+1]); err != nil || line[n] == '\n' {
			return string(line[:n]), err
		}
	}
	return "", errors.New("the line is too long")
}

// Dial opens a connection of a kind to a node, given by its id or by a bus address.
func (b *Bus) Dial(ctx context.Context, node, kind string) (net.Conn, error) {
	id, address := "", node
	if !strings.Contains(node, ":") {
		id, address = node, b.Resolve(node)
		if address == "" {
			return nil, fmt.Errorf("the address of node %s is not known", node)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, greetingTimeout)
	defer cancel()
	socket, err := b.Dialer(greetingTimeout).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	conn := socket
	if b.keys != nil {
		conn = tls.Client(socket, b.keys.tls)
	}
	keep := context.AfterFunc(ctx, func() { socket.Close() })
	var refusal string
	if _, err = fmt.Fprintln(conn, magic, kind, id); err == nil {
		refusal, err = readLine(conn)
	}
	switch {
	case !keep():
		err = ctx.Err()
	case err != nil:
		err = fmt.Errorf("%w; do both have the same cluster-secret?", err)
	case refusal != "":
		err = errors.New(refusal)
	default:
		b.links.add(node, socket.(*net.TCPConn))
		return conn, nil
	}
	socket.Close()
	return nil, fmt.Errorf("%s: %w", address, err)
}

// Listen is Handle as a net.Listener.
func (b *Bus) Listen(kind string) net.Listener {
	l := &listener{conns: make(chan net.Conn), kind: kind}
	l.closed, l.close = context.WithCancel(context.Background())
	b.Handle(kind, func(conn net.Conn) {
		select {
		case l.conns <- conn:
		case <-l.closed.Done():
			conn.Close()
		}
	})
	return l
}

type listener struct {
	kind   string
	conns  chan net.Conn
	closed context.Context
	close  context.CancelFunc
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed.Done():
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error   { l.close(); return nil }
func (l *listener) Addr() net.Addr { return &net.UnixAddr{Net: "bus", Name: l.kind} }
