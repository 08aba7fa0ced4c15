package load

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"syscall"
	"time"

	"github.com/tidwall/redcon"
	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/bench/frames"
	"github.com/darterdb/darter/netio/tlswire"
)

const (
	dialTimeout     = 10 * time.Second
	commandTimeout  = 5 * time.Minute // long enough to flush or save a large data set
	maxCommandReply = 1 << 20
)

// Do runs one command on a connection of its own and returns the reply as it
// was sent. It is for setting a server up, not for load.
func (t Target) Do(ctx context.Context, args ...string) (string, error) {
	conn, err := t.dial(ctx)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	return exchange(ctx, conn, args)
}

func (t Target) dial(ctx context.Context) (net.Conn, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, t.Network, t.Address)
	if err == nil && t.TLS != nil {
		conn, err = shakeHands(ctx, conn, t.TLS)
	}
	if err != nil || t.Password == "" && t.User == "" {
		return conn, err
	}
	auth := []string{"AUTH", t.Password}
	if t.User != "" {
		auth = []string{"AUTH", t.User, t.Password}
	}
	if _, err := exchange(ctx, conn, auth); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func shakeHands(ctx context.Context, socket net.Conn, config *tls.Config) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	secure := tlswire.New(tls.Client, socket, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		socket.Close()
		return nil, fmt.Errorf("TLS handshake: %w", err)
	}
	return secure, nil
}

// open returns a non-blocking socket that Go's poller does not watch, after
// running the greeting on it, if there is one. The caller closes it.
func (t Target) open(ctx context.Context, greeting []string) (c connection, err error) {
	conn, err := t.dial(ctx)
	if err != nil {
		return c, err
	}
	defer func() { conn.Close() }()
	if greeting != nil {
		if _, err := exchange(ctx, conn, greeting); err != nil {
			return c, err
		}
	}
	c.tls, _ = conn.(*tlswire.Conn)
	if c.tls != nil {
		conn = c.tls.Detach()
	}
	raw, err := conn.(syscall.Conn).SyscallConn()
	if err != nil {
		return c, err
	}
	if failed := raw.Control(func(s uintptr) { c.fd, err = unix.FcntlInt(s, unix.F_DUPFD_CLOEXEC, 0) }); failed != nil {
		return c, failed
	}
	return c, err
}

func exchange(ctx context.Context, conn net.Conn, args []string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	request := redcon.AppendArray(nil, len(args))
	for _, arg := range args {
		request = redcon.AppendBulkString(request, arg)
	}
	_, err := conn.Write(request)

	var counter frames.Counter
	var reply []byte
	buf := make([]byte, 4096)
	for complete := 0; err == nil && complete == 0; {
		if len(reply) > maxCommandReply {
			return "", fmt.Errorf("%s: the reply is longer than %d bytes", args[0], maxCommandReply)
		}
		var n int
		n, err = conn.Read(buf)
		if err == nil {
			reply = append(reply, buf[:n]...)
			complete, err = counter.Feed(buf[:n])
		}
	}
	if err == nil {
		return string(reply), nil
	}
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	return "", fmt.Errorf("%s: %w", args[0], err)
}
