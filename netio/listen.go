package netio

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// Listen opens the listeners for clients: on port, tls-port and unixsocket.
func (s *Settings) Listen() ([]net.Listener, error) {
	secure, err := s.listenTLS()
	if err != nil {
		return nil, err
	}
	listeners, err := s.ListenTCP(s.Port.Get())
	listeners = append(listeners, secure...)
	if err != nil {
		return nil, closeAll(listeners, err)
	}
	if path := s.UnixSocket.Get(); path != "" {
		var listener net.Listener
		listener, err = listenUnix(path, s.UnixSocketPerm.Get())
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

// ListenTCP listens on a port of each address in bind. Port 0 gives no listeners.
func (s *Settings) ListenTCP(port int64) (listeners []net.Listener, _ error) {
	if port == 0 {
		return nil, nil
	}
	config := net.ListenConfig{KeepAlive: -1}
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
func listenUnix(path string, mode fs.FileMode) (net.Listener, error) {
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
	if err == nil && mode != 0 {
		if err = os.Chmod(path, mode); err != nil {
			listener.Close()
		}
	}
	return listener, err
}
