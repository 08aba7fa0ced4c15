package netio

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"strconv"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/netio/placement"
	"github.com/darterdb/darter/netio/tlsconfig"
	"github.com/darterdb/darter/netio/uring"
)

// Settings say where the server listens and where its loops run.
type Settings struct {
	Port, HTTPPort  *config.Int
	Bind            *config.String
	UnixSocket      *config.String
	UnixSocketPerm  *config.Value[fs.FileMode]
	UnixSocketGroup *config.String
	KeepAlive       *config.Int
	SocketMark      *config.Int
	Shards          *config.Int
	CPUs, NUMA      *config.String
	IOBackend       *config.String
	TLS             *tlsconfig.Settings
}

// Declare adds the settings to a table.
func Declare(t *config.Table) *Settings {
	return &Settings{
		TLS: tlsconfig.Declare(t),
		Port: t.Int(config.Spec{Name: "port", Default: "6379", Fixed: true,
			Help: "The TCP port for clients. 0 means none."}, 0, math.MaxUint16),
		HTTPPort: t.Int(config.Spec{Name: "http-port", Default: "0", Fixed: true,
			Help: "The TCP port for the HTTP API, gRPC, health, metrics, profiles and the console, on the addresses of bind. 0 means none."}, 0, math.MaxUint16),
		Bind: t.String(config.Spec{Name: "bind", Default: "127.0.0.1 -::1", Fixed: true, Words: true,
			Help: "The addresses to listen on: * is all of IPv4, ::* all of IPv6, and one after a - may be unavailable."}),
		UnixSocket: t.String(config.Spec{Name: "unixsocket", Fixed: true,
			Help: "The path of a Unix socket for clients. Empty means none."}),
		UnixSocketPerm: config.Custom(t, config.Spec{Name: "unixsocketperm", Default: "0", Fixed: true,
			Help: "The permissions of the Unix socket, in octal. 0 leaves them to the umask."},
			parsePermissions, func(mode fs.FileMode) string { return strconv.FormatUint(uint64(mode), 8) }),
		UnixSocketGroup: t.String(config.Spec{Name: "unixsocketgroup", Fixed: true,
			Help: "The group of the Unix socket, by name or number. Empty means that of the process."}),
		KeepAlive: t.Int(config.Spec{Name: "tcp-keepalive", Default: "300",
			Help: "Probe a new client's connection after this many idle seconds. 0 means never."}, 0, math.MaxInt32),
		SocketMark: t.Int(config.Spec{Name: "socket-mark-id", Default: "0", Fixed: true,
			Help: "The mark, for firewalls and routing, of the connections that the server accepts over TCP. It takes Linux and CAP_NET_ADMIN. 0 means none."},
			0, math.MaxUint32),
		Shards: t.Int(config.Spec{Name: "shards", Default: "0", Fixed: true,
			Help: "The number of shards, each with its own event loop. 0 means one for each core that the process may use."}, 0, shardset.Max),
		CPUs: t.String(config.Spec{Name: "cpus", Fixed: true,
			Help: "Pin the shards, in turn, to the CPUs of a list such as 0,2-5. Empty means no pinning."}),
		IOBackend: t.Enum(config.Spec{Name: "io-backend", Default: "auto", Fixed: true,
			Help: "How replies are sent: many in one call of io_uring, or by a system call each. auto takes io_uring where the system allows it."},
			"auto", "uring", "syscall"),
		NUMA: t.Enum(config.Spec{Name: "numa", Default: "off", Fixed: true,
			Help: "Put each shard's memory on the NUMA node of its CPU, or spread it over all nodes."}, "off", "local", "interleave"),
	}
}

func parsePermissions(text string, _ fs.FileMode) (fs.FileMode, error) {
	mode, err := strconv.ParseUint(text, 8, 9)
	if err != nil {
		return 0, errors.New("argument must be an octal number from 0 to 777")
	}
	return fs.FileMode(mode), nil
}

// Placement returns the number of shards and where they go.
func (s *Settings) Placement() (shards int, plan *placement.Plan, err error) {
	shards = int(s.Shards.Get())
	if shards == 0 {
		shards = min(placement.UsableCores(), shardset.Max)
	}
	plan, err = placement.NewPlan(shards, s.CPUs.Get(), s.NUMA.Get())
	return shards, plan, err
}

// ReplicationPort returns the port that other servers reach this one on.
func (s *Settings) ReplicationPort() int64 {
	if s.TLS.Replication.Get() && s.TLS.Port.Get() != 0 || s.Port.Get() == 0 {
		return s.TLS.Port.Get()
	}
	return s.Port.Get()
}

// openRing returns a loop's io_uring, or nil if replies are to go by plain system calls.
func (s *Settings) openRing() (*uring.Ring, error) {
	backend := s.IOBackend.Get()
	if backend == "syscall" {
		return nil, nil //nolint:nilnil // Having no ring is no failure.
	}
	ring, err := uring.Open()
	if err != nil && backend == "uring" {
		return nil, fmt.Errorf("io-backend uring: %w; auto or syscall works without it", err)
	}
	if err != nil {
		slog.Debug("replies go by plain system calls", "cause", err)
	}
	return ring, nil
}
