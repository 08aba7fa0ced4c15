package netio

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"os/user"
	"strconv"
	"strings"
	"syscall"
)

// Listen opens the listeners for clients: on port, tls-port and unixsocket.
func (s *Settings) Listen() ([]net.Listener, error) {
	if err := s.TLS.Load(); err != nil {
		return nil, err
	}
	secure, err := s.listenTLS(s.TLS.Port.Get())
	if err != nil {
		return nil, fmt.Errorf("tls-port: %w", err)
	}
	listeners, err := s.ListenTCP(s.Port.Get())
	listeners = append(listeners, secure...)
	if err != nil {
		return nil, closeAll(listeners, err)
	}
	if path := s.UnixSocket.Get(); path != "" {
		var listener net.Listener
		listener, err = listenUnix(path, s.UnixSocketGroup.Get(), s.UnixSocketPerm.Get())
		if err != nil {
			return nil, closeAll(listeners, err)
		}
		listeners = append(listeners, listener)
	}
	if len(listeners) == 0 {
		err = errors.New("there is nowhere to listen: set port or tls-port, and bind, or unixsocket")
	}
	return listeners, err
}

// ListenBeside opens the listeners of a further engine, on a plain port and one with TLS. Either may be 0.
func (s *Settings) ListenBeside(port, tlsPort int64) ([]net.Listener, error) {
	secure, err := s.listenTLS(tlsPort)
	if err != nil {
		return nil, err
	}
	listeners, err := s.ListenTCP(port)
	if err != nil {
		return nil, closeAll(secure, err)
	}
	return append(listeners, secure...), nil
}

// markSocket gives a listener socket-mark-id, which its connections inherit. As in Redis, the server starts without it if it must.
func (s *Settings) markSocket(_, address string, socket syscall.RawConn) error {
	mark := s.SocketMark.Get()
	if mark == 0 {
		return nil
	}
	return socket.Control(func(fd uintptr) {
		if err := setMark(int(fd), int(mark)); err != nil {
			slog.Warn("socket-mark-id has no effect, so rules that rely on it do not apply", "on", address, "cause", err)
		}
	})
}

// ListenTCP listens on a port of each address in bind. Port 0 gives no listeners.
func (s *Settings) ListenTCP(port int64) (listeners []net.Listener, _ error) {
	if port == 0 {
		return nil, nil
	}
	config := net.ListenConfig{KeepAlive: -1, Control: s.markSocket}
	config.SetMultipathTCP(false)
	for address := range strings.FieldsSeq(s.Bind.Get()) {
		host, optional := strings.CutPrefix(address, "-")
		network := "tcp4"
		host = strings.TrimSuffix(host, "*")
		if strings.Contains(host, ":") {
			network = "tcp6"
		}
		listener, err := config.Listen(context.Background(), network, net.JoinHostPort(host, strconv.FormatInt(port, 10)))
		switch {
		case err == nil:
			listeners = append(listeners, listener)
		case optional && !errors.Is(err, syscall.EADDRINUSE):
			slog.Debug("skipped an optional address", "cause", err)
		default:
			return nil, closeAll(listeners, err)
		}
	}
	return listeners, nil
}

func closeAll(listeners []net.Listener, cause error) error {
	for _, listener := range listeners {
		listener.Close()
	}
	return cause
}

// listenUnix replaces a socket that a dead server left behind, and nothing else.
func listenUnix(path, group string, mode fs.FileMode) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSocket != 0 {
		if live, err := net.Dial("unix", path); err == nil {
			live.Close()
			return nil, fmt.Errorf("another server is listening on %s", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if group != "" {
		err = setGroup(path, group)
	}
	if err == nil && mode != 0 {
		err = os.Chmod(path, mode)
	}
	if err != nil {
		listener.Close()
		return nil, err
	}
	return listener, nil
}

func setGroup(path, group string) error {
	if named, err := user.LookupGroup(group); err == nil {
		group = named.Gid
	}
	id, err := strconv.ParseUint(group, 10, 31)
	if err != nil {
		return fmt.Errorf("unixsocketgroup: there is no group %q", group)
	}
	if err := os.Chown(path, -1, int(id)); err != nil {
		return fmt.Errorf("unixsocketgroup: %w", err)
	}
	return nil
}
